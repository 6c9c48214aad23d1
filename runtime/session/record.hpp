#pragma once

#include <mpi.h>

#include <atomic>
#include <optional>
#include <relayout/planner.hpp>

#include "base/environment.hpp"
#include "runtime/ranks/clocks.hpp"

// RELAYOUT_RECORD: a job's distinct requests, written at exit by the first rank of each.

namespace relayout::runtime {

/// The executions of one request. It lasts as long as the process.
struct Recorded {
  std::atomic<Index> calls = 0;
  std::atomic<Index> nanoseconds = 0;
};

inline bool is_recording() {
  static const bool recording = text_variable("RELAYOUT_RECORD").has_value();
  return recording;
}

/// Null unless the process is recording. `communicator` has the request's ranks, unless nothing
/// moves between them. Requests past the record's size share one entry.
Recorded* record(std::span<const Transform> batch, Index element_bytes, int ranks,
                 MPI_Comm communicator, const PlanningOptions& options = {}) noexcept;

/// The entry for the time that the planner takes. Null unless the process is recording.
Recorded* recorded_planning();

/// If the process is recording, adds its own life to the job's time in calls, and to an entry's.
class Stopwatch {
 public:
  explicit Stopwatch(Recorded* entry = nullptr) : entry_(entry) {
    if (is_recording()) clock_.emplace();
  }
  Stopwatch(const Stopwatch&) = delete;
  ~Stopwatch() {
    if (entry_ != nullptr && clock_) entry_->nanoseconds += clock_->read().calls;
  }

 private:
  Recorded* entry_;
  std::optional<detail::CallClock> clock_;
};

}  // namespace relayout::runtime
