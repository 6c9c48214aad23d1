#pragma once

#include <mpi.h>

#include <atomic>
#include <chrono>
#include <relayout/planner.hpp>

// RELAYOUT_RECORD: a job's distinct requests, written at exit by the first rank of each.

namespace relayout::runtime {

/// The executions of one request. It lasts as long as the process.
struct Recorded {
  std::atomic<Index> calls = 0;
  std::atomic<Index> nanoseconds = 0;
};

bool is_recording();

/// Null unless the process is recording. `communicator` has the request's ranks, unless nothing
/// moves between them. Requests past the record's size share one entry.
Recorded* record(std::span<const Transform> batch, Index element_bytes, int ranks,
                 MPI_Comm communicator, const PlanningOptions& options = {}) noexcept;

/// Adds its own life to the seconds.
class Stopwatch {
 public:
  explicit Stopwatch(Recorded* entry) : entry_(entry) {
    if (entry_ != nullptr) start_ = std::chrono::steady_clock::now();
  }
  Stopwatch(const Stopwatch&) = delete;
  ~Stopwatch() {
    if (entry_ == nullptr) return;
    entry_->nanoseconds +=
        std::chrono::nanoseconds(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  Recorded* entry_;
  std::chrono::steady_clock::time_point start_;
};

}  // namespace relayout::runtime
