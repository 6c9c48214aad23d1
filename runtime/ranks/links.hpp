#pragma once

#include "runtime/ranks/communicator.hpp"

namespace relayout::runtime {

/// What is known of the network between hosts. Each value is -1 until it is.
struct alignas(2 * sizeof(int)) Links {
  /// A link is quick if a round trip takes no longer. RDMA takes 2 to 5 µs, and TCP over 10.
  static constexpr int kQuickNanoseconds = 7000;

  /// The largest message that MPI delivers without first asking, or 0 if that is too small to be of
  /// use.
  int eager_limit = -1;
  int round_trip_nanoseconds = -1;
};

/// What this process has measured earlier.
Links known_links();

/// Collective, for ranks that have just met. Measures from rank 0 to `peer`. All get the same.
Links measure_links(const Communicator& communicator, int peer);

}  // namespace relayout::runtime
