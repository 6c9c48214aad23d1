#pragma once

#include <relayout/context.hpp>

#include "base/lru.hpp"
#include "runtime/ranks/settings.hpp"
#include "runtime/session/remote.hpp"

namespace relayout::runtime {

struct Solution {
  PlanSummary summary;  ///< Its relabeling is left empty for the identity.
  bool from_daemon = false;
  bool cached = false;
  std::string profile = {};
  std::optional<Prediction> prediction = {};
};

/// Bits for how a daemon has failed. Ranks pool them, so that a job waits and warns only once,
/// whichever of its ranks asks.
using Troubles = std::uint8_t;

/// Writes the topology, the profile and the hosts.
void encode_costs(const PlanningOptions& options, Encoder& encoder);

/// Gets plans for all ranks: rank 0 asks the daemon or plans in-process, and shares the answer.
class Solver {
 public:
  Solver(const Communicator& communicator, const Settings& settings)
      : communicator_(communicator), settings_(settings), answers_(settings.own.plan_cache_bytes) {}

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
  /// What the daemon said to a canonical request.
  struct Answer {
    Index memory_bytes() const;

    std::string problem;
    Solution solution;
  };

  bool needs_hosts(const PlanningOptions& options) const;
  Solution solve_alone(std::span<const Transform> batch, Index element_bytes,
                       const PlanningOptions& options, Troubles& troubles, Statistics& statistics,
                       planning::Counts counts);
  /// Asks the daemon, unless it has answered the same request in any spelling. If there is no
  /// solution, `failure` says why; in strict mode that is thrown. An answer ends the troubles.
  std::optional<Solution> ask(const planning::RemoteQuery& query, planning::RemoteAnswer& failure,
                              Troubles& troubles, Statistics& statistics);

  const Communicator& communicator_;
  const Settings& settings_;
  std::optional<std::vector<std::string>> hosts_;  ///< Gathered on rank 0 when first needed.
  Lru<std::uint64_t, Answer> answers_;
};

}  // namespace relayout::runtime
