#pragma once

#include <optional>
#include <relayout/planner.hpp>

#include "planning/network/network.hpp"

namespace relayout::planning {

/// Stored plans are keyed by it. Raise it whenever some problem gets other packages, or another
/// relabeling by any method but `fastest`, of which an earlier search's result is as good.
constexpr int kPlannerVersion = 1;

/// A batch moves at most this much, which leaves the solver's sums room in 64 bits.
constexpr Index kMaxBytes = Index{1} << 58;

/// A transform as the planner has it: with no window and no halo, and of one step. A minimum or a
/// maximum is a sum.
struct Step : Transform {
  bool pinned = false;  ///< Its target's owners are ranks, and not labels.
  Index element_bytes = 0;
};

/// What a rank has counted of the members with index lists, for one sender.
struct Counted {
  int sender;
  bool pinned;       ///< As in `Step`.
  Package package;   ///< What it reads from that sender.
  Index held_bytes;  ///< What that holds of its needs, which is more if indices repeat.
};
/// By label.
using Counts = std::vector<std::vector<Counted>>;

/// A checked question to the planner, in canonical form: equal questions are equal problems.
struct Problem {
  std::vector<Step> batch;
  int ranks = 0;
  Index element_bytes = 0;  ///< The least of any member.
  Relabel relabel = Relabel::none;
  std::optional<Network> network;             ///< Without one, the cost is the locally-free volume.
  std::shared_ptr<const Fabric> fabric = {};  ///< The network's, or one that is assumed.

  Counts counts = {};  ///< Empty without lists. With them, a problem has no key.

  /// `Relabel::fastest` needs a fabric even where there is no network.
  void assume_fabric(std::span<const std::string> hosts);

  /// The bytes that identify the problem and the planner's version.
  std::string key() const;
};

/// Throws `Error`, naming the layout and the cause, unless the batch can run on `ranks` ranks.
void validate(std::span<const Transform> batch, int ranks, Index element_bytes);

/// Validates and canonicalises. An op becomes part of the source layout unless it has a cost,
/// which is so with `costed_ops` or if the network says so. The last two are those of the options.
Problem make_problem(std::span<const Transform> batch, int ranks, Index element_bytes,
                     Relabel relabel, std::optional<Network> network = {}, bool costed_ops = false,
                     Index sum_bytes = 0, std::span<const MemberBytes> member_bytes = {});

}  // namespace relayout::planning
