// What a rank works out on its own, against counting element by element.

#include "planning/layout/reach.hpp"

#include <set>

#include "planning/layout/mask.hpp"
#include "tests/support/reference.hpp"

namespace relayout::test {
namespace {

using namespace planning;

Axis any_axis(Random& random, Index extent) {
  if (random.chance(70)) {
    const int classes = random.between(1, 9);
    const int block = random.between(1, random.chance(70) ? 8 : 70);
    return Axis::cyclic(extent, random.chance(50) ? block : random.between(1, 90), block, classes,
                        random.between(0, classes - 1));
  }
  std::vector<Index> splits = {0, extent};
  std::vector<int> classes = {0};
  for (int n = random.between(0, 12); n > 0; --n) {
    splits.push_back(random.between(0, extent));
    classes.push_back(static_cast<int>(classes.size()));
  }
  std::ranges::sort(splits);
  return Axis::listed(splits, classes);
}

TEST(Reach, OneClassHasItsOwnSetsAndNoMoreThanTheBound) {
  Random random(11);
  for (int round = 0; round < 4000; ++round) {
    const Index size = random.between(1, random.chance(50) ? 40 : 900);
    const std::array<Index, 2> offsets = {random.between(0, 1) * Index{random.between(0, 99)},
                                          random.between(0, 1) * Index{random.between(0, 99)}};
    const std::array axes = {any_axis(random, size + offsets[0] + random.between(0, 5)),
                             any_axis(random, size + offsets[1] + random.between(0, 5))};
    const std::array<Window, 2> windows = {
        {{axes.data(), offsets[0], size}, {&axes[1], offsets[1], size}}};
    std::map<std::pair<int, int>, std::vector<std::pair<Index, Index>>> expected;
    for (Index n = 0; n < size; ++n) {
      const Interval from = axes[0].interval(axes[0].find(offsets[0] + n));
      const Interval to = axes[1].interval(axes[1].find(offsets[1] + n));
      expected[{from.cls, to.cls}].emplace_back(from.local + offsets[0] + n - from.begin,
                                                to.local + offsets[1] + n - to.begin);
    }
    for (const Coordinate side : {kSource, kTarget}) {
      decltype(expected) found;
      for (int cls = 0; cls < axes[side].classes(); ++cls) {
        AxisOverlay sets;
        append_sets(windows[0], windows[1], {side, cls}, sets);
        ASSERT_LE(std::ssize(sets), most_classes_met(windows[side], windows[1 - side])) << round;
        if (side == kTarget && !sets.empty()) {
          ASSERT_LE(std::ssize(sets), fragmentation(windows[0], windows[1], cls).most_sets)
              << round;
        }
        for (const IndexSet& set : sets) {
          for (Index n = 0; n < set.size; ++n) {
            found[{set.source_class, set.target_class}].emplace_back(
                set.at(kSource, planning::SetPosition(n)),
                set.at(kTarget, planning::SetPosition(n)));
          }
        }
      }
      ASSERT_EQ(found, expected) << round;
    }
  }
}

TEST(Reach, NoRankHasMorePeersThanTheBound) {
  Random random(12);
  for (int round = 0; round < 1000; ++round) {
    const int ranks = random.between(1, 36);
    const std::vector<ReferenceTransform> batch = random_batch(random, ranks, 40);
    const Packages packages = count_packages(batch, ranks, 1);
    const int bound = most_peers(transforms(batch), ranks);
    for (int rank = 0; rank < ranks; ++rank) {
      std::array<int, 2> peers = {};
      for (int other = 0; other < ranks; ++other) {
        peers[0] += other != rank && packages[rank][other].bytes > 0 ? 1 : 0;
        peers[1] += other != rank && packages[other][rank].bytes > 0 ? 1 : 0;
      }
      ASSERT_LE(std::max(peers[0], peers[1]), bound) << round;
    }
  }
}

TEST(Reach, TheBoundIsExactForNestedBlocks) {
  const auto blocks = [](Index block) {
    return Layout::block_cyclic({1'000'000, 1'000'000}, {block, block}, {128, 128});
  };
  EXPECT_EQ(most_peers(std::array{Transform{blocks(32), blocks(128)}}, 16384), 16);
  EXPECT_EQ(most_peers(std::array{Transform{blocks(64), blocks(64), Op::transpose}}, 16384), 1);
}

TEST(Reach, CountsTheElementsOfATriangle) {
  for (Index rows = 0; rows < 6; ++rows) {
    for (Index cols = 0; cols < 6; ++cols) {
      for (Index diagonal = -7; diagonal <= 7; ++diagonal) {
        std::array<Index, 2> kept = {};
        for (Index n = 0; n < rows * cols; ++n) {
          kept[0] += n / rows - n % rows >= diagonal ? 1 : 0;
          kept[1] += n / rows - n % rows <= diagonal ? 1 : 0;
        }
        EXPECT_EQ(count_kept(Triangle::upper(diagonal), {rows, cols}), kept[0]);
        EXPECT_EQ(count_kept(Triangle::lower(diagonal), {rows, cols}), kept[1]);
      }
    }
  }
}

TEST(Owners, AListInOrderEqualsTheFormula) {
  const auto on = [](const ProcessGrid& grid) {
    return Layout::block_cyclic({9, 9}, {2, 2}, grid);
  };
  const Layout by_columns = on({2, 3, Order::column_major});
  const Layout listed = on({2, 3, Order::row_major, {0, 2, 4, 1, 3, 5}});
  EXPECT_EQ(listed, by_columns);
  EXPECT_EQ(listed.distribution().fingerprint, by_columns.distribution().fingerprint);
  EXPECT_NE(listed.distribution().fingerprint, on({2, 3}).distribution().fingerprint);
  EXPECT_EQ(on({1, 3, Order::column_major}), on({1, 3}));
}

}  // namespace
}  // namespace relayout::test
