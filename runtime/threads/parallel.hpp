#pragma once

#include <atomic>

#include "runtime/threads/helpers.hpp"
#include "runtime/threads/openmp.hpp"

namespace relayout::runtime {

/// Whose threads a context works with.
enum class Threads {
  programs_only,  ///< The program's OpenMP team, or none.
  /// The program's team if it has the right size, and otherwise the library's helpers.
  any,
};

/// Calls `work(thread)` on at least one thread and at most `count`, each with a number below that.
/// Inside a parallel region of the program the cores are taken, and the caller works alone.
template <class Work>
void in_parallel(Threads whose, int count, Work work) {
  struct Shared {
    Work& work;
    int count;
    std::atomic<int> next = 0;
  } shared = {work, count};
  const auto enter = [](void* argument) {
    Shared& all = *static_cast<Shared*>(argument);
    if (const int thread = all.next++; thread < all.count) all.work(thread);
  };
  const int team = openmp::team_size();
  if (openmp::in_region() || (whose == Threads::programs_only && team <= 1)) return work(0);
  if (whose == Threads::programs_only || team == count) return openmp::run_on_team(enter, &shared);
  run_with_helpers(count - 1, enter, &shared);
}

}  // namespace relayout::runtime
