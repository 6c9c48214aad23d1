// Seeded random arrays of any number of axes, against index arithmetic. Whole buffers are compared,
// and they are no longer than they must be, so that a sanitizer sees any step outside.

#include <cmath>
#include <complex>
#include <numeric>

#include "tests/runtime/numbered.hpp"

namespace relayout::test {
namespace {

/// Calls `visit` with each index of an array, last axis fastest.
void for_each_index(const Shape& shape, const std::function<void(const Shape&)>& visit) {
  if (std::ranges::count(shape, 0) > 0) return;
  for (Shape index(shape.size());;) {
    visit(index);
    size_t d = shape.size();
    while (d > 0 && ++index[d - 1] == shape[d - 1]) index[--d] = 0;
    if (d == 0) return;
  }
}

/// A random layout with a window, and what this rank holds of it.
struct Holding {
  Holding(Random& random, const Shape& window, bool is_target) : held(window.size()) {
    for (const Index extent : window) {
      start.push_back(random.chance(60) ? 0 : random.between(0, 3));
      whole.push_back(start.back() + extent + (random.chance(60) ? 0 : random.between(0, 2)));
    }
    const int kind = random.between(0, 4);
    if (kind == 0) {
      make_boxes(random, is_target);
    } else {
      const int ranks = random.chance(75) ? world_size() : random.between(1, world_size());
      std::vector<int> originals(world_size());
      // The other ranks are copies. It returns the one that this rank stands for.
      const auto copy = [&](const std::vector<int>& holders) {
        for (int rank = 0; rank < world_size(); ++rank)
          originals[rank] =
              rank < ranks ? rank : holders[random.between(0, std::ssize(holders) - 1)];
        return originals[world_rank()];
      };
      kind == 1 ? make_tiles(random, ranks, copy) : make_cycles(random, ranks, copy);
      if (ranks < world_size()) layout = layout.replicated(originals);
    }
    layout = layout.subarray(start, window);
  }

  using Copy = std::function<int(const std::vector<int>&)>;

  void make_cycles(Random& random, int ranks, const Copy& copy) {
    std::vector<int> grid(whole.size());
    int places = 1;
    for (const int d : random.permutation(static_cast<int>(whole.size())))
      places *= grid[d] = random.between(1, ranks / places);
    std::vector<int> holders = random.permutation(ranks);
    holders.resize(places);
    const Index place = std::ranges::find(holders, copy(holders)) - holders.begin();
    Shape block;
    Shape first_owner;
    for (size_t d = 0, after = places; d < whole.size(); ++d) {
      after /= grid[d];
      block.push_back(random.between(1, random.chance(70) ? 4 : 30));
      first_owner.push_back(random.between(0, grid[d] - 1));
      for (Index n = 0; n < whole[d] && place < places; ++n) {
        if ((n / block[d] + first_owner[d]) % grid[d] ==
            place / static_cast<Index>(after) % grid[d])
          held[d].push_back(n);
      }
    }
    layout = Layout::cyclic(whole, block, grid, holders, first_owner);
  }

  void make_tiles(Random& random, int ranks, const Copy& copy) {
    std::vector<Shape> splits;
    Shape counts;
    for (const Index extent : whole) {
      Shape& cuts = splits.emplace_back(Shape{0, extent});
      for (int n = random.between(0, 2); n > 0; --n) cuts.push_back(random.between(0, extent));
      std::ranges::sort(cuts);
      counts.push_back(std::ssize(cuts) - 1);
    }
    std::vector<int> owners;
    for_each_index(counts, [&](const Shape&) { owners.push_back(random.between(0, ranks - 1)); });
    const int rank = copy(owners);
    std::vector<Box> own;
    auto owner = owners.begin();
    for_each_index(counts, [&](const Shape& tile) {
      if (*owner++ != rank) return;
      Box& box = own.emplace_back();
      for (size_t d = 0; d < tile.size(); ++d) {
        box.start.push_back(splits[d][tile[d]]);
        box.stop.push_back(splits[d][tile[d] + 1]);
      }
    });
    layout = Layout::tiled(splits, owners);
    hold(own);
  }

  /// A source gets slabs, and a target any boxes.
  void make_boxes(Random& random, bool is_target) {
    const int axis = random.between(0, std::ssize(whole) - 1);
    std::vector<Box> all(world_size(), {Shape(whole.size()), whole});
    for (int rank = 0; rank < world_size(); ++rank) {
      Box& box = all[rank];
      box.start[axis] = whole[axis] * rank / world_size();
      box.stop[axis] = whole[axis] * (rank + 1) / world_size();
      for (size_t d = 0; d < whole.size() && is_target; ++d) {
        box.start[d] = random.between(0, whole[d] / 2);
        box.stop[d] = random.between(whole[d] / 2, whole[d]);
      }
    }
    layout = Layout::boxes(whole, all);
    hold({all[world_rank()]});
  }

  void hold(const std::vector<Box>& own) {
    boxes = own;
    for (size_t d = 0; d < whole.size(); ++d) {
      for (Index n = 0; n < whole[d]; ++n) {
        if (std::ranges::any_of(own,
                                [&](const Box& b) { return b.start[d] <= n && n < b.stop[d]; }))
          held[d].push_back(n);
      }
    }
  }

  /// A local array may have places for other ranks' tiles.
  bool owns(const Shape& index) const {
    return !boxes || std::ranges::any_of(*boxes, [&](const Box& box) {
      return std::ranges::equal(box.start, index, std::less_equal()) &&
             std::ranges::equal(index, box.stop, std::less());
    });
  }

  Layout layout;
  Shape whole;
  Shape start;
  std::vector<Shape> held;
  std::optional<std::vector<Box>> boxes;
};

/// A local array in a random order, with gaps and reversed axes.
template <class T>
struct LocalArray {
  LocalArray(Random& own, Holding given) : holding(std::move(given)), strides(holding.held.size()) {
    for (const Shape& indices : holding.held) shape.push_back(std::ssize(indices));
    Index span = 1;
    for (const int d : own.permutation(static_cast<int>(shape.size()))) {
      const Index step = span + (own.chance(75) ? 0 : own.between(1, 3));
      const Index reach = std::max<Index>(shape[d] - 1, 0) * step;
      strides[d] = own.chance(85) ? step : -step;
      if (strides[d] < 0) first += reach;
      span += reach;
    }
    memory.assign(span, T(7));
  }

  View<T> view() { return {holding.layout, world_rank(), &memory[first], Strides(strides)}; }

  /// Calls `visit(index in the window, element)` for this rank's elements.
  void for_each(const std::function<void(const Shape&, T&)>& visit) {
    const Shape window = holding.layout.shape();
    Shape index(shape.size());
    for_each_index(shape, [&](const Shape& local) {
      for (size_t d = 0; d < shape.size(); ++d) index[d] = holding.held[d][local[d]];
      if (!holding.owns(index)) return;
      for (size_t d = 0; d < shape.size(); ++d) {
        index[d] -= holding.start[d];
        if (index[d] < 0 || index[d] >= window[d]) return;
      }
      visit(index, memory[std::inner_product(local.begin(), local.end(), strides.begin(), first)]);
    });
  }

  Holding holding;
  Shape shape;
  Shape strides;
  Index first = 0;
  std::vector<T> memory;
};

template <class T>
T value_at(const Shape& index, bool conjugated) {
  Index code = 0;
  for (const Index n : index) code = (code * 131 + n + 1) % 100'003;
  if constexpr (std::is_arithmetic_v<T>) {
    return static_cast<T>(code);
  } else {
    return T(code, conjugated ? -index[0] : index[0]);
  }
}

template <class T>
void check_random_array(Context& context, Random& random, Random& own) {
  const int count = random.between(1, random.chance(85) ? 4 : kMaxAxes);
  const double elements = random.chance(10) ? 200'000 : 3000;
  const auto longest = static_cast<int>(std::pow(elements, 1.0 / count) * 1.3);
  Shape from(count);
  for (Index& extent : from) extent = random.between(random.chance(3) ? 0 : 1, longest);
  const std::vector<int> axes = random.permutation(count);
  Shape to;
  for (const int axis : axes) to.push_back(from[axis]);
  const bool conjugated = random.chance(30);
  const T alpha = T(random.chance(50) ? 1 : random.between(-2, 3));
  const T beta = T(random.chance(50) ? 0 : random.between(-1, 2));

  LocalArray<T> b(own, Holding(random, from, false));
  LocalArray<T> a(own, Holding(random, to, true));
  b.for_each([](const Shape& index, T& x) { x = value_at<T>(index, false); });
  LocalArray<T> expected = a;
  Shape source(count);
  expected.for_each([&](const Shape& index, T& x) {
    for (int d = 0; d < count; ++d) source[axes[d]] = index[d];
    x = alpha * value_at<T>(source, conjugated) + beta * x;
  });

  const auto plan = context.plan<T>(Transform{
      b.holding.layout, a.holding.layout, conjugated ? Op::conjugate : Op::identity, {}, axes});
  own.chance(70) ? plan.execute(alpha, b.view(), beta, a.view())
                 : plan.start(alpha, b.view(), beta, a.view()).wait();
  EXPECT_TRUE(a.memory == expected.memory);
}

/// By messages, in shared memory, as if across hosts, and in small chunks on threads.
class RandomArrays : public testing::TestWithParam<int> {};

TEST_P(RandomArrays, FollowIndexArithmetic) {
  ContextOptions options = sharing(GetParam() > 0);
  if (GetParam() == 2) options.host = "host" + std::to_string(world_rank() / 2);
  if (GetParam() == 3) {
    options.chunk_bytes = 1024;
    options.threads = 2;
  }
  Context context(MPI_COMM_WORLD, options);
  for (int round = 0; round < 120; ++round) {
    const int seed = (GTEST_FLAG_GET(random_seed) * 4 + GetParam()) * 1000 + round;
    SCOPED_TRACE(seed);
    Random random(seed);
    Random own(seed * 64 + world_rank());
    std::array{check_random_array<float>, check_random_array<double>,
               check_random_array<std::complex<double>>,
               check_random_array<std::int64_t>}[round % 4](context, random, own);
  }
}

INSTANTIATE_TEST_SUITE_P(Transports, RandomArrays, testing::Range(0, 4));

}  // namespace
}  // namespace relayout::test
