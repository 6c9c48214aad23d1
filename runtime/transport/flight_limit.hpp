#pragma once

#include <algorithm>
#include <cmath>

#include "runtime/schedule/buffer_sizes.hpp"

namespace relayout::runtime {

/// How many bytes a rank lets a peer on another host have on their way: about what came from it in
/// the last fiftieth of a second, or in a few round trips.
///
/// More would only wait in a switch. Where many senders share a slow link, they would overflow its
/// queue, and TCP stalls for seconds when it loses many packets.
class FlightLimit {
 public:
  /// For a package that is one of so many. Only the first time counts.
  void open(int packages) {
    if (recent_ < 0) recent_ = kFirstBytes / static_cast<float>(std::max(packages, 1));
  }

  Index bytes() const { return static_cast<Index>(recent_) + kLeastFragment / 2; }
  /// Makes messages of at most so many bytes fit it.
  int fragment(int most) const {
    return static_cast<int>(std::min<Index>(most, std::max<Index>(bytes() / 2, kLeastFragment)));
  }

  /// So many bytes have come, so many seconds after the ones before. `round_trip` is that of the
  /// idle network.
  void record(Index bytes, double seconds, double round_trip) {
    const double kept = std::exp(-seconds / std::max(kQueueSeconds, 4 * round_trip));
    recent_ = static_cast<float>(recent_ * kept + static_cast<double>(bytes));
  }

 private:
  static constexpr double kQueueSeconds = 0.02;
  static constexpr float kFirstBytes = 256 << 10;

  float recent_ = -1;
};

}  // namespace relayout::runtime
