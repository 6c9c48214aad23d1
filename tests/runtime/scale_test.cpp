// What one rank holds, at rank counts that no test can start.

#include <gtest/gtest.h>

#include "runtime/schedule.hpp"

namespace relayout::runtime {
namespace {

Transform on_square_grids(int side, Index from_block, Index to_block) {
  const Extent size = {1'000'000, 1'000'000};
  return {Layout::block_cyclic(size, {from_block, from_block}, {side, side}),
          Layout::block_cyclic(size, {to_block, to_block}, {side, side})};
}

TEST(Scale, AShareGrowsWithItsOwnPackages) {
  // From 32 to 128, a rank hears from 4 x 4 others. The two owner tables take 8 bytes a rank.
  const Share sparse(on_square_grids(128, 32, 128), 77, 8);
  EXPECT_EQ(sparse.receives.size(), 16U);
  EXPECT_LT(sparse.memory_bytes(), 10 * 16384);

  const Share dense(on_square_grids(128, 1, 1000), 77, 8);
  EXPECT_EQ(dense.receives.size(), 16384U);
  EXPECT_LT(dense.memory_bytes(), 128 * 16384);
}

TEST(Scale, TheWorkspaceIsBoundedWhateverThePeersAndThreads) {
  Shares shares;
  const Extent size = {40'000, 40'000};
  shares.push_back(
      std::make_unique<Share>(Transform{Layout::block_cyclic(size, {1, 1}, {32, 32}),
                                        Layout::block_cyclic(size, {100, 100}, {32, 32})},
                              5, 8));
  for (const Index limit : {Index{64} << 10, Index{1} << 20, kDefaultWorkspace}) {
    for (const int threads : {1, 4}) {
      const Sizing sizing = {limit, 0, threads, 128};
      const Schedule schedule(shares, Geometry(sizing, 1023, 8, false), {5, 1024});
      EXPECT_EQ(schedule.incoming.size(), 1023U);
      EXPECT_LE(schedule.message_memory + threads * schedule.geometry.scratch_bytes() +
                    segment_bytes(sizing) + 2 * 1023 * schedule.geometry.unasked_bytes,
                limit);
    }
  }
}

}  // namespace
}  // namespace relayout::runtime
