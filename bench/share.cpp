// What a new plan without relabeling costs one rank, at rank counts that no machine here can start:
// both layouts, the rank's share and its schedule, with no MPI. Prints a line of JSON for each.
// share.py runs it.

#include <chrono>
#include <cstdio>

#include "runtime/session/local_plan.hpp"

int main() try {
  using namespace relayout;
  constexpr int kPlans = 200;
  for (const auto& [from_block, to_block] : {std::pair(32, 128), std::pair(1, 1000)}) {
    for (const int side : {4, 32, 128, 512}) {
      const int ranks = side * side;
      Index memory = 0;
      size_t peers = 0;
      const auto start = std::chrono::steady_clock::now();
      for (int n = 0; n < kPlans; ++n) {
        const Shape size = {Index{2000} * side + n, Index{2000} * side};
        const Transform transform = {
            Layout::block_cyclic(size, {from_block, from_block}, {side, side}),
            Layout::block_cyclic(size, {to_block, to_block}, {side, side})};
        const int rank = ranks / 3;
        runtime::LocalPlan local({&transform, 1}, Conversion::of<double, double>(), std::nullopt, 0,
                                 {rank, ranks, {}, runtime::kDefaultWorkspace});
        local.orient(runtime::LocalPlan::ZeroAlphas::unknown);
        local.reschedule({}, {rank, ranks});
        peers = local.stage(0).schedule->incoming.size();
        memory = local.memory_bytes();
        if (peers > 1000 && n == 0) break;
      }
      const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
      std::printf(
          R"({"blocks": "%d to %d", "ranks": %d, "peers": %zu, "seconds": %g, "bytes": %ld})"
          "\n",
          from_block, to_block, ranks, peers, time.count() / (peers > 1000 ? 1 : kPlans), memory);
    }
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
