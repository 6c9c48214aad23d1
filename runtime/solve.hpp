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

/// Gets plans for all ranks: rank 0 asks the daemon or plans in-process, and shares the answer.
class Solver {
 public:
  Solver(const Communicator& communicator, const Settings& settings)
      : communicator_(communicator), settings_(settings) {}

  /// True if this process has already waited for the daemon in vain, in any context.
  bool knows_daemon_lost() const;

  /// Collective, for a batch that all ranks found valid and equal.
  Solution solve(std::span<const Transform> batch, Index element_bytes, const PlanOptions& options,
                 bool daemon_lost, Statistics& statistics);

 private:
  Solution solve_alone(std::span<const Transform> batch, Index element_bytes,
                       const PlanOptions& options, bool& daemon_lost, Statistics& statistics) const;

  const Communicator& communicator_;
  const Settings& settings_;
  std::optional<std::vector<std::string>> hosts_;  ///< Gathered on rank 0 when first needed.
};

}  // namespace relayout::runtime
