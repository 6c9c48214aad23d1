#pragma once

#include <relayout/topology.hpp>

// What an administrator should know before a topology becomes a profile.

namespace relayout::planning {

/// Names are compared in any letter case.
struct TopologyChanges {
  /// Parallel links count as one, with the sum of their bandwidths.
  struct Value {
    std::string name;
    std::optional<Link> before;
    std::optional<Link> after;
  };

  std::vector<std::string> added_hosts;
  std::vector<std::string> removed_hosts;
  std::vector<Value> links;              ///< Those that are added, removed or changed.
  std::vector<std::string> other_costs;  ///< The keys of those that differ.
};

TopologyChanges compare(const Topology& before, const Topology& after);

/// What is valid, but is most likely a slip. `before` is the profile that it replaces, or null.
std::vector<std::string> find_slips(const Topology& topology, const Topology* before);

struct TypicalTime {
  std::string exchange;
  std::optional<double> before_s;
  double after_s;
};

/// Some exchanges without relabeling, on hosts that both have. `before` may be null.
std::vector<TypicalTime> typical_times(const Topology& topology, const Topology* before);

}  // namespace relayout::planning
