#pragma once

#include <relayout/context.hpp>

#include "runtime/settings.hpp"

namespace relayout::runtime {

struct Solution {
  PlanSummary summary;
  bool from_daemon = false;
  bool cached = false;
  std::string profile;
};

/// Bits for how a daemon has failed. Ranks pool them, so that a job waits and warns only once,
/// whichever of its ranks asks.
using Troubles = std::uint8_t;

/// Gets plans for all ranks: rank 0 asks the daemon or plans in-process, and shares the answer.
class Solver {
 public:
  Solver(const Communicator& communicator, const Settings& settings)
      : communicator_(communicator), settings_(settings) {}

  /// What this process has seen of the daemon, in any context.
  Troubles known_troubles() const;

  /// Collective, for a batch that all ranks found valid and equal.
  Solution solve(std::span<const Transform> batch, Index element_bytes, const PlanOptions& options,
                 Troubles troubles, Statistics& statistics);

 private:
  Solution solve_alone(std::span<const Transform> batch, Index element_bytes,
                       const PlanOptions& options, Troubles& troubles,
                       Statistics& statistics) const;

  const Communicator& communicator_;
  const Settings& settings_;
  std::optional<std::vector<std::string>> hosts_;  ///< Gathered on rank 0 when first needed.
};

}  // namespace relayout::runtime
