#pragma once

#include "planning/budget.hpp"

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
  Index solves = 0;       ///< At the same time. 0 means half the cores, and at least 2.
  Index queue = 256;      ///< Solves that wait.
  Index wait_s = 10;      ///< For a solve to start.
  Index requests = 2048;  ///< Requests for plans in progress.

  planning::Budget budget(const std::atomic<bool>* cancelled = nullptr) const {
    return {runs, products, memory_bytes, cancelled};
  }
};

}  // namespace relayout::service
