#pragma once

#include <atomic>
#include <chrono>

#include "runtime/guest/guest.hpp"

namespace relayout::scalapack {

/// One entry point, and what RELAYOUT_STATS prints for it.
struct Routine {
  const char* name;
  ElementType type;
  std::atomic<Index> calls = 0;
  std::atomic<Index> forwarded = 0;
  std::atomic<Index> bytes = 0;  ///< Of the whole submatrices.
  std::atomic<Index> bytes_sent = 0;
  std::atomic<Index> nanoseconds = 0;
  std::atomic<Index> planner_calls = 0;
  std::atomic<void*> hidden = nullptr;  ///< ScaLAPACK's routine, once it has been looked up.
  Routine* next = nullptr;              ///< In the list of those that were called.
};

/// Counts and times one call.
class CallRecord {
 public:
  explicit CallRecord(Routine& routine);
  ~CallRecord();

  void add(const detail::Tally& tally) const;

 private:
  Routine& routine_;
  std::chrono::steady_clock::time_point start_;
};

}  // namespace relayout::scalapack
