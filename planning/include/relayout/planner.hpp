#pragma once

#include <relayout/export.h>

#include <functional>
#include <memory>
#include <optional>
#include <relayout/topology.hpp>
#include <relayout/transform.hpp>
#include <span>
#include <string>
#include <vector>

namespace relayout {

/// How a plan chooses which rank takes which label of the target.
enum class Relabel {
  none,     ///< The target stays where its layout says.
  greedy,   ///< The largest gains first. It may miss the optimum.
  optimal,  ///< The least sum of costs, by the Hungarian method.
  /// The least finishing time that a search finds, on links that packages share. With no topology,
  /// each host is taken to have one link, all alike.
  fastest,
};

/// All that one rank sends to one label of the target, over a whole batch.
struct Package {
  Index bytes = 0;
  Index transposed_bytes = 0;  ///< Includes the conjugated ones.
  Index conjugated_bytes = 0;
  Index runs = 0;  ///< Stretches of a column of the source that are packed in one piece.
};

/// The cost of a non-empty package, also where `sender == receiver`. Finite and not negative.
using CostFunction = std::function<double(int sender, int receiver, const Package&)>;

/// The sizes of one member's elements.
struct MemberBytes {
  Index element_bytes = 0;
  Index sum_bytes = 0;  ///< As in `PlanningOptions`.
  bool operator==(const MemberBytes&) const = default;
};

/// With no costs named, relabeling minimises those of the daemon's default topology profile if
/// there is one, and otherwise the bytes that leave their rank.
struct PlanningOptions {
  Relabel relabel = Relabel::none;
  /// If false, executions after the first skip the reduction in which the ranks check on one
  /// another, so that a rank waits only for its own peers. All ranks must then execute the same
  /// plan, or they hang or get wrong data. A view that does not fit throws on its rank, which
  /// leaves its target untouched, and on the ranks that needed its data, whose targets are
  /// incomplete.
  bool checked = true;
  /// Costs from this topology.
  std::shared_ptr<const Topology> topology = {};
  /// Costs from the daemon's profile of this name. "site@3" pins a version, and it is an error if
  /// that cannot be had. "@none" declines the default profile.
  std::string profile = {};
  /// The host of each rank. A context fills it in. Without one, ranks fill the topology's hosts
  /// evenly and in order.
  std::vector<std::string> hosts = {};
  /// Costs from this function, which a context calls on its rank 0. Such a plan is always made
  /// in-process, and is not cached.
  CostFunction cost = {};
  /// The size of the target's elements, if it is more than the source's. Finished sums travel in
  /// it. A context fills it in.
  Index sum_bytes = 0;
  /// About the most seconds to wait for `Relabel::fastest`, or for a relabeling by a topology. Then
  /// the plan is the fastest so far, and is never predicted slower than the one by volume.
  std::optional<double> budget = {};
  /// For a batch of several types. They take the place of `element_bytes` and `sum_bytes`. A
  /// context fills them in.
  std::vector<MemberBytes> member_bytes = {};
};

/// What the planner finds. "Before" is without relabeling.
struct PlanSummary {
  /// `relabeling[j]` is the rank that takes label `j` of the target layout. It is the identity
  /// unless another permutation is strictly cheaper.
  std::vector<int> relabeling = {};
  Index total_bytes = 0;
  Index remote_bytes_before = 0;
  Index remote_bytes_after = 0;
  /// Seconds with a topology, the cost function's unit with one, and otherwise remote bytes.
  double cost_before = 0;
  double cost_after = 0;

  bool operator==(const PlanSummary&) const = default;
};

/// How long one execution takes, on links that packages share.
struct Prediction {
  double time_before_s = 0;  ///< Without relabeling.
  double time_after_s = 0;
  double time_bound_s = 0;  ///< No relabeling takes less.

  bool operator==(const Prediction&) const = default;
};

/// All that is known of a plan.
struct Summary : PlanSummary {
  std::optional<Prediction> times = {};  ///< With a topology, or for `Relabel::fastest`.
  bool from_daemon = false;
  bool cached = false;  ///< Nothing was solved: the context or the daemon had the plan already.
  std::string profile = {};  ///< The daemon's profile that priced it, as "name (version n)".

  // Of this rank, for a context's plan.
  int label = 0;            ///< The label of the target that it takes.
  Index bytes_to_send = 0;  ///< To other ranks, in one execution.

  bool cut_short = false;  ///< The budget ended the search, so another job may get another plan.
};

/// Plans a batch for `ranks` ranks in this process, with no MPI and no daemon. Thread-safe.
RELAYOUT_EXPORT Summary find_relabeling(std::span<const Transform> batch, int ranks,
                                        Index element_bytes,
                                        const PlanningOptions& options = {Relabel::optimal});

#include <relayout/released/planner.inc>

}  // namespace relayout
