// Plans for arrays and copies, against counting elements one by one.

#include <numeric>

#include "planning/layout/copies.hpp"
#include "planning/plan.hpp"
#include "tests/support/reference.hpp"

namespace relayout::test {
namespace {

using testing::Each;
using testing::HasSubstr;

/// A layout, and whether a rank holds an element of it.
struct Known {
  Layout layout;
  std::function<bool(int rank, const Shape& index)> holds;
};

Known from_boxes(const Shape& shape, const std::vector<Box>& boxes) {
  return {Layout::boxes(shape, boxes), [=](int rank, const Shape& index) {
            for (size_t d = 0; d < index.size(); ++d) {
              if (index[d] < boxes[rank].start[d] || index[d] >= boxes[rank].stop[d]) return false;
            }
            return true;
          }};
}

Known bisected(Random& random, const Shape& shape, int ranks) {
  std::vector<Box> boxes = {{Shape(shape.size()), shape}};
  while (std::ssize(boxes) < ranks) {
    Box& box = boxes[random.between(0, std::ssize(boxes) - 1)];
    Box other = box;
    const int d = random.between(0, std::ssize(shape) - 1);
    if (std::ranges::count(boxes, box) == 1 && random.chance(70))
      other.start[d] = box.stop[d] = random.between(box.start[d], box.stop[d]);
    boxes.push_back(other);
  }
  return from_boxes(shape, boxes);
}

Known anywhere(Random& random, const Shape& shape, int ranks) {
  std::vector<Box> boxes(ranks);
  for (auto& [start, stop] : boxes) {
    for (const Index side : shape) {
      start.push_back(random.between(0, side / 2));
      stop.push_back(random.between(start.back(), side));
    }
  }
  return from_boxes(shape, boxes);
}

/// The ranks past the grid copy those in it.
Known cyclic(Random& random, const Shape& shape, int ranks) {
  std::vector<int> grid;
  Shape block;
  int places = 1;
  for (size_t d = 0; d < shape.size(); ++d) {
    places *= grid.emplace_back(random.between(1, ranks / places));
    block.push_back(random.between(1, 3));
  }
  std::vector<int> originals(ranks);
  for (int rank = 0; rank < ranks; ++rank) originals[rank] = rank % places;
  return {Layout::cyclic(shape, block, grid).replicated(originals),
          [=](int rank, const Shape& index) {
            Index place = 0;
            for (size_t d = 0; d < index.size(); ++d)
              place = place * grid[d] + index[d] / block[d] % grid[d];
            return place == rank % places;
          }};
}

struct ArrayCase {
  ArrayCase(Random& random, int ranks) : missing(ranks, Shape(ranks)) {
    Shape from(random.between(1, 4));
    for (Index& side : from) side = random.between(1, 6);
    const std::vector<int> axes = random.permutation(static_cast<int>(from.size()));
    Shape to;
    for (const int axis : axes) to.push_back(from[axis]);
    const Known source = std::array{bisected, cyclic}[random.between(0, 1)](random, from, ranks);
    const Known target =
        std::array{bisected, cyclic, anywhere}[random.between(0, 2)](random, to, ranks);
    transform = {.source = source.layout, .target = target.layout, .axes = axes};
    const Index count = std::accumulate(to.begin(), to.end(), Index{1}, std::multiplies());
    Shape written(to.size());
    Shape read(to.size());
    for (Index n = 0; n < count; ++n) {
      Index rest = n;
      for (size_t d = 0; d < to.size(); rest /= to[d++]) read[axes[d]] = written[d] = rest % to[d];
      for (int label = 0; label < ranks; ++label) {
        if (!target.holds(label, written)) continue;
        ++total;
        for (int rank = 0; rank < ranks; ++rank)
          missing[label][rank] += source.holds(rank, read) ? 0 : 1;
      }
    }
  }

  Index remote(const std::vector<int>& relabeling) const {
    Index sum = 0;
    for (size_t label = 0; label < relabeling.size(); ++label)
      sum += missing[label][relabeling[label]];
    return sum;
  }

  Transform transform;
  Index total = 0;
  std::vector<Shape> missing;  ///< By label and rank.
};

TEST(Arrays, TheOptimalRelabelingEqualsBruteForce) {
  Random random(1);
  for (int round = 0; round < 600; ++round) {
    SCOPED_TRACE(round);
    const int ranks = random.between(1, 6);
    const ArrayCase one(random, ranks);
    const PlanSummary found = find_relabeling({&one.transform, 1}, ranks, 1);
    std::vector<int> order(ranks);
    std::iota(order.begin(), order.end(), 0);
    Index least = one.remote(order);
    ASSERT_EQ(found.total_bytes, one.total);
    ASSERT_EQ(found.remote_bytes_before, least);
    while (std::ranges::next_permutation(order).found) least = std::min(least, one.remote(order));
    ASSERT_EQ(found.remote_bytes_after, least);
    ASSERT_EQ(one.remote(found.relabeling), least);
  }
}

TEST(Arrays, TheFastestRelabelingEqualsBruteForce) {
  Random random(2);
  for (int round = 0; round < 100; ++round) {
    SCOPED_TRACE(round);
    const ArrayCase one(random, 4);
    PlanOptions options = Relabel::fastest;
    options.hosts = {"a", "a", "b", "c"};
    const auto times = [&](const Transform& transform) {
      return find_timed_relabeling({&transform, 1}, 4, 8, options).prediction.value();
    };
    const Prediction found = times(one.transform);
    double least = found.time_before_s;
    for (std::vector<int> order = {0, 1, 2, 3}; std::ranges::next_permutation(order).found;) {
      Transform moved = one.transform;
      moved.target = moved.target.relabeled(order);
      least = std::min(least, times(moved).time_before_s);
    }
    ASSERT_NEAR(found.time_after_s, least, 1e-9 * least);
    ASSERT_LE(found.time_bound_s, least * (1 + 1e-9));
  }
}

TEST(Arrays, SpellingsOfOneRequestShareAKey) {
  const auto key = [](const Transform& transform) {
    std::vector<std::string> warnings;
    return planning::embedded_problem({&transform, 1}, 2, 8, {Relabel::optimal}, warnings).key();
  };
  const Layout slabs = Layout::split({4, 6, 2}, {2, 1, 1});
  const Layout turned = Layout::split({2, 6, 4}, {1, 2, 1});
  const auto expected = key({slabs, turned, Op::transpose});
  for (const Layout& same :
       {Layout::cyclic({4, 6, 2}, {2, 1, 9}, {2, 1, 1}),
        Layout::tiled({{0, 2, 4}, {0, 1, 6}, {0, 2}}, {0, 0, 1, 1}),
        Layout::boxes({4, 6, 2}, {{{0, 0, 0}, {2, 6, 2}}, {{2, 0, 0}, {4, 6, 2}}})}) {
    EXPECT_EQ(key({.source = same, .target = turned, .axes = {2, 1, 0}}), expected);
  }
  const Layout cube = Layout::split({4, 4, 4}, {2, 1, 1});
  EXPECT_NE(key({.source = cube, .target = cube, .axes = {2, 0, 1}}),
            key({.source = cube, .target = cube, .axes = {1, 2, 0}}));
}

TEST(Arrays, BadSourcesAreRefusedWithThePlace) {
  const auto error = [](const std::vector<Box>& boxes) {
    const Transform transform = {Layout::boxes({4, 5, 6}, boxes),
                                 Layout::split({4, 5, 6}, {2, 1, 1})};
    return error_of([&] { find_relabeling({&transform, 1}, 3, 8); });
  };
  EXPECT_THAT(error({{{0, 0, 0}, {4, 5, 2}}, {{0, 0, 3}, {4, 5, 6}}}), HasSubstr("(0, 0, 2)"));
  // They have as many elements as the array, but overlap.
  EXPECT_THAT(error({{{0, 0, 0}, {4, 5, 3}}, {}, {{0, 0, 2}, {4, 5, 5}}}), HasSubstr("(0, 0, 5)"));
}

TEST(Copies, ARankReadsItsOwnOrANearOneAndReadersAreSpread) {
  // Of 64 ranks, every 16th holds the one cell.
  std::vector<int> originals(64);
  std::vector<int> hosts(64);
  for (int rank = 0; rank < 64; ++rank) {
    originals[rank] = rank % 16 == 0 ? 0 : rank;
    hosts[rank] = rank / 32;
  }
  std::array owners = {0};
  const planning::Copies copies(originals, owners);
  std::vector<int> readers(4);
  for (int rank = 0; rank < 64; ++rank) {
    ++readers.at(copies.read_by(rank, 0, {}) / 16);
    const int near = copies.read_by(rank, 0, hosts);
    EXPECT_EQ(near % 16, 0);
    EXPECT_EQ(hosts[near], hosts[rank]);
    EXPECT_TRUE(rank % 16 != 0 || near == rank);
  }
  EXPECT_THAT(readers, Each(16));
}

}  // namespace
}  // namespace relayout::test
