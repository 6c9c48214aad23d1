#pragma once

#include <algorithm>
#include <chrono>
#include <climits>
#include <thread>

#include "base/budget.hpp"

namespace relayout::service {

/// What the daemon accepts. The defaults lie above real use.
struct Limits {
  Index ranks = 131072;
  Index blocks = Index{1} << 24;  ///< Owners listed or implied by all layouts of a request.
  Index batch = 4096;
  Index message_bytes = Index{64} << 20;
  Index memory_bytes = Index{2} << 30;  ///< For one solve.
  Index runs = Index{1} << 22;
  Index products = Index{1} << 35;
  Index solves = 0;          ///< At the same time. 0 means half the cores, and at least 2.
  Index queue = 256;         ///< Solves that wait.
  Index wait_s = 10;         ///< For a solve to start.
  Index background_s = 600;  ///< For a solve to go on after its caller's time has run out.
  Index requests = 2048;     ///< In progress: for plans, and as many of other kinds.
  Index parsed_bytes = Index{512} << 20;  ///< For all large requests in progress, once parsed.
  Index connections = 4096;

  /// Protobuf takes no more than 2 GiB.
  Index most_message_bytes() const { return std::min<Index>(message_bytes, INT_MAX); }
  /// For all that gRPC is receiving.
  Index buffer_bytes() const { return 4 * most_message_bytes() + (Index{64} << 20); }
  std::chrono::seconds longest_wait() const {
    return std::chrono::seconds(std::min<Index>(wait_s, 1'000'000));
  }
  std::chrono::seconds longest_background() const {
    return std::chrono::seconds(std::min<Index>(background_s, 1'000'000));
  }
  Index solver_places() const {
    return solves > 0 ? std::min<Index>(solves, 1024)
                      : std::max<Index>(std::thread::hardware_concurrency() / 2, 2);
  }

  Budget budget(const std::atomic<bool>* cancelled = nullptr) const {
    return {runs, products, memory_bytes, cancelled};
  }
};

}  // namespace relayout::service
