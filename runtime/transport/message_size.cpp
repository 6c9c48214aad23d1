#include "runtime/transport/message_size.hpp"

#include <algorithm>
#include <utility>

namespace relayout::runtime {
namespace {

/// Several windows, so that the queues have settled.
constexpr Index kSampleBytes = Index{16} << 20;
constexpr int kSamplesBetweenTrials = 64;
/// A message costs some microseconds even over TCP, which is little of a longer interval.
constexpr double kShortInterval = 25e-6;

}  // namespace

void MessageSize::record(int fragment, Index bytes, double seconds) {
  if (eager_limit_ == 0 || fragment != this->fragment()) return;
  bytes_ += bytes;
  seconds_ += seconds;
  if (bytes_ < kSampleBytes) return;
  rate_[way_] =
      static_cast<double>(std::exchange(bytes_, 0)) / std::max(std::exchange(seconds_, 0), 1e-9);
  const Way other = way_ == kFragments ? kWhole : kFragments;
  if (eager_limit_ / rate_[kFragments] > kShortInterval) {
    way_ = kFragments;
  } else if (rate_[other] > rate_[way_] || until_trial_-- == 0) {
    way_ = other;
    until_trial_ = kSamplesBetweenTrials;
  }
}

}  // namespace relayout::runtime
