#pragma once

#include <atomic>
#include <limits>
#include <optional>
#include <relayout/index.hpp>

#include "base/clock.hpp"
#include "base/fail.hpp"

namespace relayout {

/// What one solve may use, and the flag that stops it. The default allows everything.
struct Budget {
  static constexpr Index kUnlimited = std::numeric_limits<Index>::max();

  Index runs = kUnlimited;          ///< Runs in the overlay of one dimension.
  Index products = kUnlimited;      ///< Row set x column set products in all packages.
  Index memory_bytes = kUnlimited;  ///< Overlays, routes and stored costs.
  const std::atomic<bool>* cancelled = nullptr;
  std::optional<double> deadline = {};  ///< By `seconds_now`. It cancels too.

  void check_cancelled() const {
    if ((cancelled != nullptr && cancelled->load(std::memory_order_relaxed)) ||
        (deadline && seconds_now() > *deadline)) {
      fail(ErrorCode::cancelled, "planning was cancelled");
    }
  }

  static void check(Index needed, Index limit, const char* what) {
    if (needed > limit) {
      fail(ErrorCode::limit_exceeded, "the request needs at least {} {}; the limit is {}", needed,
           what, limit);
    }
  }
};

}  // namespace relayout
