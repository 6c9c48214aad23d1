#pragma once

#include <cmath>
#include <cstdint>
#include <relayout/index.hpp>

namespace relayout::runtime {

/// Counts and times one rank's executions of a plan, for the report to the daemon.
///
/// An exchange ends with its slowest rank. So each rank puts its last time into its vote on the
/// next execution, and the agreement gives the longest. A plan that has no such times goes by its
/// own.
class Meter {
 public:
  /// Reading the clock would slow a loop of small exchanges, so only a sample is timed.
  bool times_next() const { return weight_of_next() > 0; }

  /// `nanoseconds` is used only if this one was timed.
  void count(Index nanoseconds) {
    last_weight_ = weight_of_next();
    ++executions_;
    if (last_weight_ == 0) return;
    own_.add(static_cast<double>(nanoseconds), last_weight_);
    last_ = static_cast<std::uint16_t>(kStepsPerDoubling * std::log2(nanoseconds + 1));
  }

  /// The logarithm of the last time, in the 16 bits that a ballot has room for.
  std::uint16_t last_time() const { return last_; }
  void take_longest(std::uint16_t time) {
    if (last_weight_ > 0) longest_.add(std::exp2(time / kStepsPerDoubling), last_weight_);
    last_weight_ = 0;
  }

  Index executions() const { return executions_; }
  double seconds() const {
    const Mean& mean = longest_.weight > 0 ? longest_ : own_;
    return executions_ > 0 ? 1e-9 * mean.sum / mean.weight * static_cast<double>(executions_) : 0;
  }

 private:
  static constexpr double kStepsPerDoubling = 1024;
  static constexpr Index kAlwaysTimed = 64;
  /// A prime, so that a sample does not fall in step with a program's own cycle.
  static constexpr int kSampleStep = 17;

  struct Mean {
    void add(double value, int times) {
      sum += value * times;
      weight += times;
    }
    double sum = 0;
    double weight = 0;
  };

  int weight_of_next() const {
    return executions_ < kAlwaysTimed ? 1 : executions_ % kSampleStep == 0 ? kSampleStep : 0;
  }

  Index executions_ = 0;
  Mean own_;
  Mean longest_;
  std::uint16_t last_ = 0;
  int last_weight_ = 0;  ///< 0 if the last execution was not timed, or is in `longest_` already.
};

}  // namespace relayout::runtime
