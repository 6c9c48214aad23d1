// Layouts, their overlays and their canonical form.

#include <numeric>

#include "planning/layout/canonical.hpp"
#include "planning/plan.hpp"
#include "tests/support/reference.hpp"

namespace relayout::test {
namespace {

using namespace planning;
using testing::HasSubstr;

Layout as_grid(const ReferenceLayout& layout) {
  std::vector<Index> rows(layout.size.rows + 1);
  std::vector<Index> cols(layout.size.cols + 1);
  std::iota(rows.begin(), rows.end(), 0);
  std::iota(cols.begin(), cols.end(), 0);
  std::vector<std::vector<int>> owners(layout.size.rows);
  for (Index row = 0; row < layout.size.rows; ++row) {
    for (Index col = 0; col < layout.size.cols; ++col)
      owners[row].push_back(layout.owner(row, col));
  }
  return Layout::grid(rows, cols, owners);
}

TEST(Layout, OwnersAndBlocksFollowIndexArithmetic) {
  Random random(1);
  for (int round = 0; round < 300; ++round) {
    const ReferenceLayout reference =
        random_layout(random, {random.between(1, 30), random.between(1, 30)}, 6);
    const Layout plain = canonical(reference.layout);
    for (Index row = 0; row < reference.size.rows; ++row) {
      for (Index col = 0; col < reference.size.cols; ++col) {
        ASSERT_EQ(reference.layout.owner(row, col), reference.owner(row, col));
        ASSERT_EQ(plain.owner(row, col), reference.owner(row, col));
      }
    }
    size_t elements = 0;
    for (int rank = 0; rank < 6; ++rank) {
      for (const Block& block : reference.layout.blocks(rank)) {
        ASSERT_EQ(reference.owners[block.row][block.col], rank);
        ASSERT_EQ(reference.block_of[0][block.offset.row + block.size.rows - 1], block.row);
        ASSERT_EQ(reference.block_of[1][block.offset.col], block.col);
        elements += block.size.rows * block.size.cols;
      }
    }
    ASSERT_EQ(elements, reference.block_of[0].size() * reference.block_of[1].size());
  }
}

TEST(Layout, AnEmptyBlockAddsItsOtherSideToTheLocalArray) {
  // Rank 0 has a block of 2x3, and one with no rows in the last four columns.
  const Layout layout = Layout::grid({0, 2, 2}, {0, 3, 7}, {{0, 1}, {1, 0}});
  EXPECT_EQ(layout.local_size(0), (Extent{2, 7}));
  EXPECT_EQ(layout.blocks(0).size(), 1);
}

TEST(Layout, OnlyAMatrixHasRowsAndColumns) {
  const Layout array = Layout::split({4, 5, 0}, {2, 1, 1});
  EXPECT_THROW(array.size(), Error);
  EXPECT_THROW(array.offset(), Error);
  EXPECT_EQ(Layout::split({4, 5}, {2, 1}).size(), (Extent{4, 5}));
  // Its fault is for planning to report, on every rank.
  EXPECT_EQ(Layout::invalid("why").size(), Extent{});
}

TEST(Layout, LocalArrayOfABlockCyclicLayout) {
  const Layout layout = Layout::block_cyclic({7, 5}, {2, 2}, {2, 2}, {1, 0});
  EXPECT_EQ(layout.local_size(2), (Extent{4, 3}));
  EXPECT_EQ(layout.local_rows(2), (std::vector<Index>{0, 1, 4, 5}));
  EXPECT_EQ(layout.local_cols(2), (std::vector<Index>{0, 1, 4}));
  EXPECT_EQ(layout.local_size(4), Extent{});
}

TEST(Layout, FaultsNameTheirCause) {
  const Index huge = std::numeric_limits<Index>::max();
  const std::vector<std::pair<Layout, std::string>> cases = {
      {Layout::grid({0, 5, 3}, {0, 1}, {{0}, {0}}), "row_splits[2] is 3, after 5"},
      {Layout::grid({0, 1}, {1, 2}, {{0}}), "col_splits starts with 1"},
      {Layout::grid({}, {0}, {}), "row_splits is empty"},
      {Layout::grid({0, 1}, {0, 1, 2}, {{0}}), "owners[0] has 1 entries"},
      {Layout::grid({0, 1}, {0, 1}, {{-1}}), "owner -1 of block (0, 0)"},
      {Layout::block_cyclic({4, 4}, {0, 2}, {}), "block's row count is 0"},
      {Layout::block_cyclic({huge, 4}, {2, 2}, {}), "the row count is"},
      {Layout::block_cyclic({4, 4}, {2, 2}, {2, 0}), "process grid is 2x0"},
      {Layout::block_cyclic({4, 4}, {2, 2}, {2, 1, Order::row_major, {1, 1}}), "rank 1 twice"},
      {Layout::block_cyclic({4, 4}, {2, 2}, {2, 2}, {0, 2}), "first owner's column is 2"},
      {Layout::block_cyclic({4, 4}, {2, 2}, {}).submatrix({1, 0}, {huge, 1}),
       "does not lie inside the 4x4"},
      {Layout::block_cyclic({4, 4}, {2, 2}, {2, 1}).relabeled(std::array{1, 1}),
       "not a permutation"}};
  for (const auto& entry : cases)
    EXPECT_THAT(error_of([&] { entry.first.validate(); }), HasSubstr(entry.second));

  const Layout vast = Layout::block_cyclic({Index{1} << 40, Index{1} << 40}, {huge, huge}, {});
  EXPECT_THAT(error_of([&] {
                find_relabeling(std::array{Transform{vast, vast}}, 1, 8);
              }),
              HasSubstr("too large"));
}

Axis random_axis(Random& random, Index extent) {
  const int classes = random.between(1, 4);
  const int block = random.between(1, random.chance(70) ? 6 : 70);
  return Axis::cyclic(extent, random.chance(50) ? block : random.between(1, 90), block, classes,
                      random.between(0, classes - 1));
}

/// The class and the local index of each index, by dealing them out one at a time.
std::vector<std::pair<int, Index>> deal(const Axis& axis) {
  std::vector<std::pair<int, Index>> dealt;
  std::vector<Index> counts(axis.classes());
  for (Index i = 0; i < axis.extent(); ++i) {
    const Index block = i < axis.first_block() ? 0 : 1 + (i - axis.first_block()) / axis.block();
    const int cls = static_cast<int>((block + axis.start()) % axis.classes());
    dealt.emplace_back(cls, counts[cls]++);
  }
  return dealt;
}

std::vector<Coordinates> listed(const IndexSet& set, Range positions, bool ordered) {
  std::vector<Coordinates> all;
  const auto add = [&](const Run& run) {
    for (Index n = 0; n < run.size(); ++n) {
      Coordinates& at = all.emplace_back(run.start);
      for (size_t c = 0; c < at.size(); ++c)
        at[c] += n / run.length * run.stride[c] + n % run.length;
    }
  };
  if (ordered) {
    set.for_each(positions, add);
  } else {
    set.for_each_unordered(positions, add);
    std::sort(all.begin(), all.end());
  }
  return all;
}

TEST(Overlay, IndexSetsHoldExactlyTheSharedIndices) {
  Random random(2);
  for (int round = 0; round < 1500; ++round) {
    const Index size = random.between(1, 900);
    const std::array<Index, 2> offsets = {random.between(0, 1) * Index{random.between(0, 99)},
                                          random.between(0, 1) * Index{random.between(0, 99)}};
    const Axis source = random_axis(random, size + offsets[0] + random.between(0, 5));
    const Axis target = random_axis(random, size + offsets[1] + random.between(0, 5));
    const auto from = deal(source);
    const auto to = deal(target);
    std::map<std::pair<int, int>, std::vector<Coordinates>> expected;
    std::map<std::pair<int, int>, Index> stretches;
    std::pair last = {-1, -1};
    for (Index i = 0; i < size; ++i) {
      const std::pair classes = {from[i + offsets[0]].first, to[i + offsets[1]].first};
      expected[classes].push_back(
          {from[i + offsets[0]].second, to[i + offsets[1]].second, std::ssize(expected[classes])});
      stretches[classes] += std::exchange(last, classes) != classes ? 1 : 0;
    }
    const AxisOverlay sets = overlay({&source, offsets[0], size}, {&target, offsets[1], size});
    ASSERT_EQ(sets.size(), expected.size()) << round;
    for (const IndexSet& set : sets) {
      const std::vector<Coordinates>& all = expected[{set.source_class, set.target_class}];
      ASSERT_EQ(listed(set, {0, set.size}, true), all) << round;
      ASSERT_EQ(set.stretches({0, set.size}), (stretches[{set.source_class, set.target_class}]))
          << round;
      const Index begin = random.between(0, set.size - 1);
      const Index end = random.between(begin, set.size);
      ASSERT_EQ(listed(set, {begin, end}, false),
                std::vector(all.begin() + begin, all.begin() + end))
          << round;
      for (const Coordinate c : {kSource, kTarget}) {
        const Index value = random.between(-1, 1000);
        ASSERT_EQ(set.position_of(c, planning::LocalIndex(value)),
                  std::count_if(all.begin(), all.end(),
                                [&](const Coordinates& at) { return at[c] < value; }))
            << round;
      }
    }
  }
}

Index run_count(Index size, Index from_block, Index to_block) {
  const Overlay sets =
      overlay({Layout::block_cyclic({size, size}, {from_block, from_block}, {10, 10}),
               Layout::block_cyclic({size, size}, {to_block, to_block}, {10, 10})});
  Index runs = 0;
  for (const IndexSet& set : sets[kRows]) runs += std::ssize(set.runs);
  return runs;
}

TEST(Overlay, DoesNotGrowWithTheMatrix) {
  // One period of 128 x 10 rows holds 40 blocks of 32.
  EXPECT_EQ(run_count(10'000, 32, 128), 40);
  EXPECT_EQ(run_count(100'000'000, 32, 128), 40);
  // Each of 10 large blocks meets each of 10 classes.
  EXPECT_EQ(run_count(100'000, 1, 10'000), 100);
  EXPECT_EQ(run_count(1'000'000'000, 1, 100'000'000), 100);
}

std::string key(const std::vector<Transform>& batch, int ranks = 6) {
  return make_problem(batch, ranks, 8, Relabel::optimal).key();
}

TEST(Problem, EqualQuestionsHaveEqualKeys) {
  Random random(3);
  for (int round = 0; round < 500; ++round) {
    const std::vector<ReferenceTransform> batch = random_batch(random, 6, 25);
    std::vector<Transform> respelled;
    for (const ReferenceTransform& member : batch) {
      const Layout source = as_grid(member.source);
      respelled.insert(
          respelled.begin(),
          {member.op == Op::identity ? source
                                     : planning::permuted(source, {1, 0, 2, 3, 4, 5, 6, 7}),
           as_grid(member.target), Op::identity, member.triangle});
    }
    ASSERT_EQ(key(transforms(batch)), key(respelled)) << round;
  }
}

TEST(Problem, DifferentQuestionsHaveDifferentKeys) {
  const Layout a = Layout::block_cyclic({40, 40}, {4, 4}, {2, 3});
  const Layout b = Layout::block_cyclic({40, 40}, {4, 4}, {2, 3, Order::column_major});
  const std::vector<Transform> copy = {{a, b}};
  const std::set<std::string> keys = {key(copy),
                                      key({{b, a}}),
                                      key({{a, b, Op::transpose}}),
                                      key({{a, b, Op::identity, Triangle::upper()}}),
                                      key({{a, b, Op::identity, Triangle::upper(1)}}),
                                      key({{a, b}, {a, b}}),
                                      key(copy, 7),
                                      make_problem(copy, 6, 4, Relabel::optimal).key(),
                                      make_problem(copy, 6, 8, Relabel::greedy).key()};
  EXPECT_EQ(keys.size(), 9U);
}

}  // namespace
}  // namespace relayout::test
