#pragma once

#include <optional>

#include "bindings/scalapack/routines.hpp"
#include "runtime/guest/guest.hpp"
#include "runtime/ranks/clocks.hpp"

namespace relayout::scalapack {

/// Counts and times one call, if RELAYOUT_STATS or RELAYOUT_RECORD is set.
class CallRecord {
 public:
  explicit CallRecord(Routine& routine) : routine_(routine) {
    static const bool wanted = is_wanted();
    if (wanted) begin();
  }
  CallRecord(const CallRecord&) = delete;
  ~CallRecord() {
    if (!clock_) return;
    const detail::Spent spent = clock_->read();
    routine_.nanoseconds += spent.calls;
    routine_.waiting += spent.waiting;
  }

  void add(const detail::Tally& tally) const {
    if (!clock_) return;
    routine_.bytes += tally.bytes;
    routine_.bytes_sent += tally.bytes_sent;
    routine_.planner_calls += tally.planner_calls;
  }

 private:
  static bool is_wanted();
  void begin();

  Routine& routine_;
  std::optional<detail::CallClock> clock_;
};

}  // namespace relayout::scalapack
