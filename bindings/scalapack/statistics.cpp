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
    for (const Routine* routine = first_; routine != nullptr; routine = routine->next) {
      std::fprintf(stderr,
                   "relayout: %s calls=%lld forwarded=%lld bytes=%lld sent=%lld seconds=%.6f "
                   "planner_calls=%lld rank=%d\n",
                   routine->name, number(routine->calls), number(routine->forwarded),
                   number(routine->bytes), number(routine->bytes_sent),
                   static_cast<double>(routine->nanoseconds) * 1e-9, number(routine->planner_calls),
                   rank_);
    }
  }

  bool wanted() const { return wanted_; }

  void add(Routine& routine) {
    const std::lock_guard lock(mutex_);
    routine.next = first_;
    first_ = &routine;
  }

 private:
  static long long number(Index value) { return value; }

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

CallRecord::CallRecord(Routine& routine) : routine_(routine) {
  if (!report().wanted()) return;
  if (routine.calls++ == 0) report().add(routine);
  start_ = std::chrono::steady_clock::now();
}

void CallRecord::add(const detail::Tally& tally) const {
  if (!report().wanted()) return;
  routine_.bytes += tally.bytes;
  routine_.bytes_sent += tally.bytes_sent;
  routine_.planner_calls += tally.planner_calls;
}

CallRecord::~CallRecord() {
  if (report().wanted())
    routine_.nanoseconds += (std::chrono::steady_clock::now() - start_).count();
}

}  // namespace relayout::scalapack
