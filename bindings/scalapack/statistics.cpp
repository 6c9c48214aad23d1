#include "bindings/scalapack/statistics.hpp"

#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <string_view>

#include "base/environment.hpp"
#include "bindings/scalapack/program.hpp"

namespace relayout::scalapack {
namespace {

/// Prints at exit, when MPI may be gone. It is made at the first call, so a process that makes
/// none prints nothing.
class Report {
 public:
  Report() {
    wanted_ = text_variable("RELAYOUT_STATS").value_or("0") != "0";
    if (wanted_) rank_ = world_rank();
  }

  ~Report() {
    detail::Spent all;
    for (const Routine* routine = first_; routine != nullptr; routine = routine->next) {
      std::fprintf(stderr,
                   "relayout: %s calls=%lld forwarded=%lld bytes=%lld sent=%lld seconds=%.6f "
                   "planner_calls=%lld rank=%d waiting=%.6f\n",
                   routine->name, number(routine->calls), number(routine->forwarded),
                   number(routine->bytes), number(routine->bytes_sent),
                   seconds(routine->nanoseconds), number(routine->planner_calls), rank_,
                   seconds(routine->waiting));
      all = {all.calls + routine->nanoseconds, all.waiting + routine->waiting};
    }
    const Index job = all.calls > 0 ? detail::CallClock::process_nanoseconds() : 0;
    if (job <= 0) return;
    std::fprintf(stderr,
                 "relayout: rank %d spent %.2f%% of its %.2f s in these routines, and %.0f%% of "
                 "that waiting for late ranks\n",
                 rank_, 100 * seconds(all.calls) / seconds(job), seconds(job),
                 100 * seconds(all.waiting) / seconds(all.calls));
  }

  bool wanted() const { return wanted_; }

  void add(Routine& routine) {
    const std::lock_guard lock(mutex_);
    routine.next = first_;
    first_ = &routine;
  }

 private:
  static long long number(Index value) { return value; }
  static double seconds(Index nanoseconds) { return static_cast<double>(nanoseconds) * 1e-9; }

  bool wanted_;
  int rank_ = 0;
  std::mutex mutex_;
  Routine* first_ = nullptr;
};

Report& report() {
  static Report instance;
  return instance;
}

}  // namespace

bool CallRecord::is_wanted() {
  return report().wanted() || text_variable("RELAYOUT_RECORD").has_value();
}

void CallRecord::begin() {
  if (routine_.calls++ == 0 && report().wanted()) report().add(routine_);
  clock_.emplace();
}

}  // namespace relayout::scalapack
