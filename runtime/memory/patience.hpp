#pragma once

#include <algorithm>
#include <atomic>
#include <relayout/index.hpp>

namespace relayout::runtime {

/// Bounds what a process loses to huge pages that come slowly: a second, and a hundredth of its
/// time from then on. Times are in seconds, on any one clock.
///
/// They can take several times as long as small pages, where the system must first compact its
/// memory, or a virtual machine must get them back from its host. That often ends after a call, as
/// the next gets the same pages again, so a slow call alone is no reason to stop.
class Patience {
 public:
  bool lasts(double now) const { return forgiven_at_ - now < kMostLoss / kShareOfTime; }

  /// Mapping so many bytes took from `start` to `now`. Of two threads' records, one may be lost.
  void record(Index bytes, double start, double now) {
    const double loss = now - start - static_cast<double>(bytes) * kSecondsPerByte;
    if (loss > 0) forgiven_at_ = std::max<double>(forgiven_at_, now) + loss / kShareOfTime;
  }

 private:
  static constexpr double kMostLoss = 1;
  static constexpr double kShareOfTime = 0.01;
  /// Small pages take half of this or less, even in a virtual machine.
  static constexpr double kSecondsPerByte = 1e-9;

  std::atomic<double> forgiven_at_ = 0;
};

}  // namespace relayout::runtime
