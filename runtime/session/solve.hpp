#pragma once

#include <map>
#include <relayout/context.hpp>

#include "base/lru.hpp"
#include "runtime/ranks/settings.hpp"
#include "runtime/session/usage_report.hpp"

namespace relayout::runtime {

struct Solution {
  PlanSummary summary;  ///< Its relabeling is left empty for the identity.
  bool from_daemon = false;
  bool cached = false;
  std::string profile = {};
  std::optional<Prediction> prediction = {};
  bool cut_short = false;
  std::shared_ptr<Meter> meter = {};  ///< If the daemon is to hear of its executions.
};

/// Bits for how a daemon has failed. Ranks pool them, so that a job waits and warns only once,
/// whichever of its ranks asks.
using Troubles = std::uint8_t;

/// Writes the topology, the profile, the hosts and the budget.
void encode_costs(const PlanningOptions& options, Encoder& encoder);

/// Gets plans for all ranks: rank 0 asks the daemon or plans in-process, and shares the answer.
class Solver {
 public:
  Solver(const Communicator& communicator, const Settings& settings)
      : communicator_(communicator), settings_(settings), recent_(settings.own.plan_cache_bytes) {}

  /// What this process has seen of the daemon, in any context.
  Troubles known_troubles() const;

  /// False if there is nothing to decide, to price or to ask.
  bool is_needed(const PlanningOptions& options) const;

  /// On rank 0, after `solve`: the options with the hosts that it filled in.
  PlanningOptions with_hosts(PlanningOptions options) const;

  /// Collective, for a batch that all ranks found valid and equal. `counts` are those of further
  /// members with lists, on rank 0. With them, no daemon is asked.
  Solution solve(std::span<const Transform> batch, Index element_bytes,
                 const PlanningOptions& options, Troubles troubles, Statistics& statistics,
                 planning::Counts counts = {});

  /// Not collective. Throws `Error` unless the daemon plans the batch without relabeling.
  void insist(std::span<const Transform> batch, int ranks, Index element_bytes,
              Statistics& statistics);

 private:
  /// What rank 0 knows of a plan.
  struct Answer {
    Index memory_bytes() const;

    Solution solution;
    /// For one execution, if the plan is from a daemon that takes reports.
    std::optional<planning::PlanUsage> usage = {};
  };

  bool needs_hosts(const PlanningOptions& options) const;
  /// On rank 0. A request that relabels gets the same answer as before, in any spelling.
  Answer solve_alone(const planning::RemoteQuery& query, Troubles& troubles, Statistics& statistics,
                     planning::Counts counts);
  /// If the daemon gives no plan, it warns, or throws where planning in-process will not do. An
  /// answer ends the troubles.
  std::optional<Answer> ask(planning::RemoteQuery query, Troubles& troubles,
                            Statistics& statistics);

  const Communicator& communicator_;
  const Settings& settings_;
  std::optional<std::vector<std::string>> hosts_;  ///< Gathered on rank 0 when first needed.
  /// Only on rank 0, by a hash of the canonical request. Answers that could come out otherwise
  /// another time are never dropped, as the caller has placed data by their relabeling.
  std::map<std::string, Answer> settled_;
  Lru<std::string, Answer> recent_;  ///< The daemon's other answers.
  std::optional<UsageReport> report_;
};

}  // namespace relayout::runtime
