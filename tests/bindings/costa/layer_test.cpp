// COSTA's interface, as COSMA and SIRIUS use it. On at least 3 ranks.

#include <costa/grid2grid/ranks_reordering.hpp>
#include <costa/grid2grid/transformer.hpp>
#include <costa/layout.hpp>
#include <list>

#include "tests/runtime/local_matrix.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/mpi_calls.hpp"

namespace relayout::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using Complex = std::complex<double>;

Complex value(int row, int col) { return {1000.0 * row + col, row - 2.0 * col}; }

/// A layout with its memory, and with the place of each local element by index arithmetic.
struct Known {
  void fill(const std::function<Complex(int, int)>& at) {
    for (const auto& [row, col, x] : elements) *x = at(row, col);
  }
  int count_wrong(const std::function<Complex(int, int)>& at) const {
    int wrong = 0;
    for (const auto& [row, col, x] : elements) wrong += *x == at(row, col) ? 0 : 1;
    return wrong;
  }

  costa::grid_layout<Complex> layout;
  std::list<std::vector<Complex>> memory;
  std::vector<std::tuple<int, int, Complex*>> elements;
};

Known cyclic(Random& random, int rows, int cols, int label) {
  Known known;
  const int i = random.between(0, 4);
  const int j = random.between(0, 4);
  const std::array block = {random.between(1, 5), random.between(1, 5)};
  const int grid_rows = random.between(1, world_size());
  const int grid_cols = world_size() / grid_rows;
  const std::array first = {random.between(0, grid_rows - 1), random.between(0, grid_cols - 1)};
  const bool ranks_by_rows = random.chance(50);
  const bool by_rows = random.chance(50);
  constexpr int kRoom = 40;
  Complex* const data = known.memory.emplace_back(kRoom * kRoom).data();
  known.layout = costa::block_cyclic_layout(
      rows + i + 1, cols + j, block[0], block[1], i + 1, j + 1, rows, cols, grid_rows, grid_cols,
      ranks_by_rows ? 'R' : 'C', first[0], first[1], data, kRoom, by_rows ? 'R' : 'C', label);
  for (int row = i; row < i + rows; ++row) {
    for (int col = j; col < j + cols; ++col) {
      const int p = (row / block[0] + first[0]) % grid_rows;
      const int q = (col / block[1] + first[1]) % grid_cols;
      const int r = row / block[0] / grid_rows * block[0] + row % block[0];
      const int c = col / block[1] / grid_cols * block[1] + col % block[1];
      if ((ranks_by_rows ? p * grid_cols + q : q * grid_rows + p) == label)
        known.elements.emplace_back(row - i, col - j,
                                    data + (by_rows ? r * kRoom + c : c * kRoom + r));
    }
  }
  return known;
}

/// Some of its blocks are empty.
Known custom(Random& random, int rows, int cols, int label) {
  Known known;
  std::array<std::vector<int>, 2> splits = {{{0, rows}, {0, cols}}};
  for (std::vector<int>& list : splits) {
    for (int n = random.between(0, 4); n > 0; --n) list.push_back(random.between(0, list[1]));
    std::ranges::sort(list);
  }
  const bool by_rows = random.chance(50);
  std::vector<int> owners;
  std::vector<costa::block_t> blocks;
  for (int i = 0; i + 1 < std::ssize(splits[0]); ++i) {
    for (int j = 0; j + 1 < std::ssize(splits[1]); ++j) {
      if (owners.emplace_back(random.between(0, world_size() - 1)) != label) continue;
      const int height = splits[0][i + 1] - splits[0][i];
      const int width = splits[1][j + 1] - splits[1][j];
      const int pitch = (by_rows ? width : height) + 1;
      Complex* const data = known.memory.emplace_back((height + 1) * (width + 1)).data();
      blocks.push_back({data, pitch, i, j});
      for (int n = 0; n < height * width; ++n) {
        const int r = n / width;
        const int c = n % width;
        known.elements.emplace_back(splits[0][i] + r, splits[1][j] + c,
                                    data + (by_rows ? r * pitch + c : c * pitch + r));
      }
    }
  }
  known.layout = costa::custom_layout<Complex>(
      static_cast<int>(splits[0].size()) - 1, static_cast<int>(splits[1].size()) - 1,
      splits[0].data(), splits[1].data(), owners.data(), static_cast<int>(blocks.size()),
      blocks.data(), by_rows ? 'R' : 'C');
  return known;
}

Known any_layout(Random& random, int rows, int cols, int label) {
  return (random.chance(50) ? cyclic : custom)(random, rows, cols, label);
}

TEST(Costa, RandomBatchesWithAnyReordering) {
  Random random(1);
  for (int round = 0; round < 150; ++round) {
    SCOPED_TRACE(round);
    const std::vector<int> labels = random.permutation(world_size());
    costa::transformer<Complex> batch(MPI_COMM_WORLD);
    std::list<Known> all;
    std::vector<std::pair<const Known*, std::function<Complex(int, int)>>> checks;
    for (int member = random.between(1, 3); member > 0; --member) {
      const int rows = random.between(0, 30);
      const int cols = random.between(0, 30);
      const char trans = "NTCt"[random.between(0, 3)];
      const Complex alpha(random.between(1, 2), random.between(0, 1));
      const Complex beta(random.between(0, 2));
      Known& from = all.emplace_back(
          any_layout(random, trans == 'N' ? rows : cols, trans == 'N' ? cols : rows, world_rank()));
      Known& to = all.emplace_back(any_layout(random, rows, cols, labels[world_rank()]));
      to.layout.reorder_ranks(labels);
      from.layout.initialize(value);
      EXPECT_EQ(from.count_wrong(value), 0);
      to.layout.fill(3);
      to.layout.scale_by(2);
      batch.schedule(from.layout, to.layout, trans, alpha, beta);
      checks.emplace_back(&to, [=](int row, int col) {
        const Complex x = trans == 'N' ? value(row, col) : value(col, row);
        return alpha * (trans == 'C' ? std::conj(x) : x) + 6.0 * beta;
      });
    }
    batch.transform();
    for (const auto& [to, expected] : checks) {
      EXPECT_EQ(to->count_wrong(expected), 0);
      EXPECT_TRUE(to->layout.validate(expected));
      EXPECT_EQ(to->layout.validate([](int, int) { return NAN; }), to->elements.empty());
    }
  }
}

TEST(Costa, BlocksAreListedForThoseWhoAsk) {
  Random random(4);
  for (int round = 0; round < 100; ++round) {
    Known known = any_layout(random, 19, 13, world_rank());
    size_t seen = 0;
    for (size_t n = 0; n < known.layout.blocks.num_blocks(); ++n) {
      const auto& block = known.layout.blocks.get_block(n);
      EXPECT_EQ(known.layout.grid.owner(block.coordinates.row, block.coordinates.col),
                world_rank());
      EXPECT_EQ(known.layout.grid.rows_interval(block.coordinates.row), block.rows_interval);
      for (int k = 0; k < block.n_rows() * block.n_cols(); ++k, ++seen) {
        const auto [row, col] = block.local_to_global(k / block.n_cols(), k % block.n_cols());
        block.local_element(k / block.n_cols(), k % block.n_cols()) = value(row, col);
      }
    }
    EXPECT_EQ(seen, known.elements.size());
    EXPECT_EQ(known.count_wrong(value), 0);
  }
}

/// Three blocks of 4 x 1, as COSMA makes a grid.
costa::assigned_grid2D column(const std::vector<int>& owners) {
  return {costa::grid2D({0, 4, 8, 12}, {0, 1}), {{owners[0]}, {owners[1]}, {owners[2]}}, 3};
}

costa::grid_layout<double> with_data(const costa::assigned_grid2D& grid, int block, double* data) {
  std::vector<costa::block<double>> blocks;
  if (block < 3)
    blocks.emplace_back(grid, grid.rows_interval(block), costa::interval(0, 1), data, 4);
  return {grid, blocks, 'C'};
}

TEST(Costa, AThreeCycleThereAndBackAsCosmaDoesIt) {
  const int rank = world_rank();
  std::array<double, 4> theirs = {};
  std::array<double, 4> ours = {};
  auto placed = with_data(column({1, 2, 0}), rank < 3 ? (rank + 2) % 3 : rank, theirs.data());
  placed.initialize([](int row, int /*col*/) { return row; });
  const costa::assigned_grid2D free = column({0, 1, 2});
  // The way back counts twice, so it would win if it were taken for another way there.
  costa::comm_volume volume = costa::communication_volume(placed.grid, free, 'N');
  volume += costa::communication_volume(free, placed.grid, 'N') +
            costa::communication_volume(free, placed.grid, 'N');
  EXPECT_EQ(volume.total_volume(), 36U);
  bool reordered = false;
  const std::vector<int> p = costa::optimal_reordering(volume, world_size(), reordered);
  ASSERT_TRUE(reordered);
  ASSERT_THAT(std::vector(p.begin(), p.begin() + 3), ElementsAre(2, 0, 1));

  auto moved = with_data(free, p[rank], ours.data());
  moved.reorder_ranks(p);
  EXPECT_EQ(moved.grid.owner(0, 0), 1);
  EXPECT_EQ(costa::communication_volume(placed.grid, moved.grid, 'N').total_volume(), 0U);
  costa::transform(placed, moved, MPI_COMM_WORLD);
  EXPECT_EQ(ours[1], rank < 3 ? 4 * p[rank] + 1 : 0);
  costa::transform(moved, placed, 'N', 2.0, 1.0, MPI_COMM_WORLD);
  EXPECT_EQ(theirs[1], 3 * ours[1]);
}

TEST(Costa, TheReorderingEqualsBruteForce) {
  Random random(2);
  for (int round = 0; round < 60; ++round) {
    const Known placed = any_layout(random, 17, 23, 0);
    costa::assigned_grid2D free = any_layout(random, 23, 17, 0).layout.grid;
    const auto owner = [](const costa::assigned_grid2D& grid, int row, int col) {
      int i = 0;
      int j = 0;
      while (!grid.rows_interval(i).contains(row)) ++i;
      while (!grid.grid().col_interval(j).contains(col)) ++j;
      return grid.owner(i, j);
    };
    std::vector<std::vector<int>> shared(world_size(), std::vector<int>(world_size()));
    for (int n = 0; n < 17 * 23; ++n)
      ++shared[owner(placed.layout.grid, n % 17, n / 17)][owner(free, n / 17, n % 17)];
    const auto kept = [&](const std::vector<int>& labels) {
      int sum = 0;
      for (int rank = 0; rank < world_size(); ++rank) sum += shared[rank][labels[rank]];
      return sum;
    };
    bool reordered = false;
    const int found = kept(costa::optimal_reordering(
        costa::communication_volume(placed.layout.grid, free, 'T'), world_size(), reordered));
    std::vector<int> labels(world_size());
    std::iota(labels.begin(), labels.end(), 0);
    int most = kept(labels);
    EXPECT_EQ(reordered, found > most);
    while (std::ranges::next_permutation(labels).found) most = std::max(most, kept(labels));
    EXPECT_EQ(found, most);
  }
}

TEST(Costa, LayoutsThatAreMadeAnewStayCompactAndFindTheirPlanAndContext) {
  // A window on 3 x 10^9 blocks. Only its corner is in memory.
  constexpr int kSide = 1'000'000'000;
  std::vector<float> b(64, static_cast<float>(world_rank()));
  std::vector<float> a(64);
  const auto call = [&](MPI_Comm communicator) {
    const Index before = allocations();
    auto from = costa::block_cyclic_layout(3, kSide, 1, 1, 1, 1, 3, 3, 3, 1, 'R', 0, 0, b.data(), 1,
                                           'C', world_rank());
    auto to = costa::block_cyclic_layout(3, kSide, 1, 1, 1, 1, 3, 3, 1, 3, 'R', 0, 0, a.data(), 3,
                                         'C', world_rank());
    costa::transform(from, to, communicator);
    return allocations() - before;
  };
  // So that agreements are messages, which can be counted.
  setenv("RELAYOUT_SHARED_MEMORY", "0", 1);
  const Index duplicates = mpi_calls().duplicates;
  const Index frees = mpi_calls().frees;
  for (int round = 0; round < 3; ++round) {
    MPI_Comm communicator = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, 0, world_rank(), &communicator);
    const Index first = call(communicator);
    const Index collectives = mpi_calls().collectives;
    EXPECT_LT(call(communicator), first / 2);
    EXPECT_EQ(mpi_calls().collectives - collectives, 1);
    MPI_Comm_free(&communicator);
  }
  unsetenv("RELAYOUT_SHARED_MEMORY");
  EXPECT_EQ(mpi_calls().duplicates - duplicates, 3);
  EXPECT_EQ(mpi_calls().frees - frees, 6);
  EXPECT_EQ(a[2], world_rank() < 3 ? 2 : 0);

  const auto huge = [&](char order) {
    return costa::block_cyclic_grid(kSide / 2, kSide / 2, 1, 1, 1, 1, kSide / 2, kSide / 2, 2, 2,
                                    order, 0, 0);
  };
  bool reordered = false;
  EXPECT_THAT(
      costa::optimal_reordering(costa::communication_volume(huge('R'), huge('C')), 4, reordered),
      ElementsAre(0, 2, 1, 3));
  EXPECT_EQ(huge('C').owner(kSide / 2 - 1, 0), 1);
}

TEST(Costa, AFaultOnOneRankIsThrownOnAllAndNothingIsWritten) {
  Random random(3);
  Known from = cyclic(random, 9, 9, world_rank());
  Known to = cyclic(random, 9, 9, world_rank());
  to.fill(value);
  const auto error = [&](costa::grid_layout<Complex> bad, char trans = 'N') {
    return error_of([&] {
      costa::transform(world_rank() == 1 ? bad : from.layout, to.layout,
                       world_rank() == 1 ? trans : 'N', Complex(1), Complex(0), MPI_COMM_WORLD);
    });
  };
  const std::array splits = {0, 9};
  const std::array<costa::block_t, 1> block = {{{nullptr, 9, 0, 4}}};
  EXPECT_THAT(error(from.layout, 'X'), AllOf(HasSubstr("rank 1"), HasSubstr("trans is 'X'")));
  EXPECT_THAT(error(costa::custom_layout<Complex>(1, 1, splits.data(), splits.data(), splits.data(),
                                                  1, block.data(), 'C')),
              HasSubstr("there is no block column 4"));
  EXPECT_THAT(error(costa::block_cyclic_layout<Complex>(9, 9, 1, 1, 0, 1, 9, 9, 1, 1, 'R', 0, 0,
                                                        nullptr, 9, 'C', 1)),
              HasSubstr("count from 1"));
  costa::grid_layout<Complex> twice = from.layout;
  twice.reorder_ranks(std::vector<int>(world_size()));
  EXPECT_THAT(error(twice), HasSubstr("no permutation"));
  EXPECT_EQ(to.count_wrong(value), 0);
}

}  // namespace
}  // namespace relayout::test
