// What one rank holds, at rank counts that no test can start.

#include <gtest/gtest.h>

#include "runtime/session/local_plan.hpp"
#include "tests/support/allocations.hpp"

namespace relayout::runtime {
namespace {

constexpr Conversion kDoubles = Conversion::of<double, double>();

Transform on_square_grids(int side, Index from_block, Index to_block) {
  const Extent size = {1'000'000, 1'000'000};
  return {Layout::block_cyclic(size, {from_block, from_block}, {side, side}),
          Layout::block_cyclic(size, {to_block, to_block}, {side, side})};
}

TEST(Scale, ProductsGrowWithTheRanksOwnPackages) {
  // From 32 to 128, a rank hears from 4 x 4 others.
  Products sparse(on_square_grids(128, 32, 128), 77, kDoubles);
  find_products(sparse, {});
  EXPECT_EQ(sparse.receives.size(), 16U);
  EXPECT_LT(sparse.memory_bytes(), 8192);

  Products dense(on_square_grids(128, 1, 1000), 77, kDoubles);
  find_products(dense, {});
  EXPECT_EQ(dense.receives.size(), 16384U);
  EXPECT_LT(dense.memory_bytes(), 128 * 16384);
}

TEST(Scale, ANewPlanAllocatesTheSameAtAnyRankCount) {
  const auto cost = [](int side) {
    const std::array before = {test::allocations(), test::allocated_bytes()};
    const Extent size = {2048 * side, 2048 * side};
    const Transform transform = {Layout::block_cyclic(size, {32, 32}, {side, side}),
                                 Layout::block_cyclic(size, {128, 128}, {side, side})};
    const int rank = 5 * side + 6;
    LocalPlan local({&transform, 1}, kDoubles, std::nullopt, 0,
                    {rank, side * side, {}, kDefaultWorkspace});
    local.orient(LocalPlan::ZeroAlphas::unknown);
    local.reschedule({}, {rank, side * side});
    EXPECT_EQ(local.stage(0).schedule->incoming.size(), 16U);
    // The allocator rounds sizes as it likes.
    return std::pair(test::allocations() - before[0], (test::allocated_bytes() - before[1]) / 1024);
  };
  const auto few = cost(32);
  for (const int side : {128, 1024}) {
    EXPECT_EQ(cost(side).first, few.first);
    EXPECT_LE(cost(side).second, few.second + 1);
  }
}

TEST(Scale, TheLargestElementFitsTheWorkspace) {
  for (const int threads : {1, 4}) {
    const Sizing sizing = {Index{64} << 10, 0, threads, 1};
    const Index largest = sizing.workspace_bytes / 16 / threads;
    const BufferSizes sizes(sizing, 9, largest, false);
    EXPECT_LE(threads * sizes.scratch_bytes(), WorkspaceParts(sizing.workspace_bytes).scratch);
    EXPECT_GE(sizes.open_packages, 1);
    EXPECT_GE(sizes.receive_depth(9, 9, true), kLeastReceiveDepth);
    EXPECT_THROW(BufferSizes(sizing, 9, largest + 1, false), Error);
  }
}

TEST(Scale, TheWorkspaceIsBoundedWhateverThePeersAndThreads) {
  const Extent size = {40'000, 40'000};
  Products transform({Layout::block_cyclic(size, {1, 1}, {32, 32}),
                      Layout::block_cyclic(size, {100, 100}, {32, 32})},
                     5, kDoubles);
  find_products(transform, {});
  for (const Index limit : {Index{64} << 10, Index{1} << 20, kDefaultWorkspace}) {
    for (const int threads : {1, 4}) {
      const Sizing sizing = {limit, 0, threads, 128};
      const Member member = {&transform, {}};
      const Schedule schedule({&member, 1}, Terms::of_boxes, BufferSizes(sizing, 1023, 8, false),
                              {5, 1024});
      EXPECT_EQ(schedule.incoming.size(), 1023U);
      EXPECT_LE(schedule.message_memory + threads * schedule.sizes.scratch_bytes() +
                    segment_bytes(sizing) + 2 * 1023 * schedule.sizes.unasked_bytes,
                limit);
    }
  }
}

/// All send to all, in packages of 1 KiB and of 8 MiB.
TEST(Scale, AHostPostsNoMoreReceivesThanItMay) {
  for (const auto [hosts, host_ranks] :
       {std::array{2, 1}, {2, 32}, {4, 128}, {64, 64}, {2, 1024}}) {
    const int ranks = hosts * host_ranks;
    std::vector<RankInfo> infos(ranks);
    for (int rank = 0; rank < ranks; ++rank) infos[rank].host = rank / host_ranks;
    for (const Index rows : {128, 1 << 20}) {
      Products products({Layout::split({rows * ranks, ranks}, {ranks, 1}),
                         Layout::split({rows * ranks, ranks}, {1, ranks})},
                        0, kDoubles);
      find_products(products, {});
      for (const int eager_limit : {0, 7 << 10, 18 << 10, 63 << 10}) {
        for (const int direct : {0, 1}) {
          infos[0].eager_limit = eager_limit;
          infos[0].direct = direct;
          Settings settings({}, infos, 0);
          settings.find_links({}, infos);
          const Member member = {&products, {}};
          const Schedule schedule({&member, 1}, Terms::of_boxes,
                                  BufferSizes(settings.sizing, ranks - 1, 8, false),
                                  {0, ranks, &settings.hosts, Sharing::off, {}, true});
          std::vector<Index> by_slot(schedule.message_slots, 1);
          for (const Package& package : schedule.incoming) {
            const Channel& channel = package.channel;
            const Index fragment = std::min(eager_limit, kLeastFragment);
            const Index each =
                channel.is_paced && fragment > 0 ? (channel.capacity - 1) / fragment + 1 : 1;
            if (package.route == Route::messages)
              by_slot[channel.slot] = std::max(
                  by_slot[channel.slot], std::min<Index>(channel.depth, channel.chunks) * each);
          }
          const Index for_parcels =
              schedule.parcels.empty()
                  ? 0
                  : std::min<Index>(hosts - 1, settings.sizing.parcel_receives());
          EXPECT_LT(std::accumulate(by_slot.begin(), by_slot.end(), for_parcels) * host_ranks, 8192)
              << hosts << " hosts of " << host_ranks << ", " << rows << " rows, eager limit "
              << eager_limit;
          EXPECT_LE(schedule.message_memory, WorkspaceParts(kDefaultWorkspace).messages);
        }
      }
    }
  }
}

}  // namespace
}  // namespace relayout::runtime
