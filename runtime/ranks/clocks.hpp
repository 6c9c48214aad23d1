#pragma once

#include <relayout/export.h>

#include <relayout/index.hpp>

// Where a process's time goes, for RELAYOUT_STATS and RELAYOUT_RECORD. Measuring sends nothing.

namespace relayout::detail {

/// Times in nanoseconds.
struct Spent {
  Index calls = 0;
  Index waiting = 0;  ///< The part of `calls` spent on ranks that had not been heard from.
};

/// Times a call on this thread. It is exported for the drop-in alone.
class RELAYOUT_EXPORT CallClock {
 public:
  CallClock();
  CallClock(const CallClock&) = delete;
  ~CallClock();

  /// So far.
  Spent read() const;

  /// The sum over the calls that have ended. A call within another counts once.
  static Spent total();
  /// Since the process began, to a hundredth of a second. 0 if the system does not tell.
  static Index process_nanoseconds();

 private:
  Spent start_;
};

}  // namespace relayout::detail

namespace relayout::runtime {

/// Adds its own life to the waiting of the call that is being timed on this thread, if any.
class WaitClock {
 public:
  explicit WaitClock(bool is_waiting = true) : start_(is_waiting && is_wanted() ? now() : 0) {}
  WaitClock(const WaitClock&) = delete;
  ~WaitClock() {
    if (start_ != 0) stop();
  }

  static bool is_wanted() { return clocks_ > 0; }
  /// It was work after all.
  void cancel() { start_ = 0; }

 private:
  friend class detail::CallClock;
  static Index now();
  void stop() const;

  static inline constinit thread_local int clocks_ = 0;
  Index start_;
};

}  // namespace relayout::runtime
