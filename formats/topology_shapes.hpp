#pragma once

#include <relayout/layout.hpp>
#include <relayout/topology.hpp>

// Common networks. Each adds switches and links for the hosts that the topology already has.

namespace relayout::formats {

struct TreeLevel {
  Index fan_in;  ///< Hosts, or switches of the level below, on one switch.
  Link link;     ///< From each of them up to that switch.
  /// If above 0, each has as many such links as carry what comes into it, divided by this.
  double oversubscription = 0;
};

/// One tree with parallel links stands for a fat tree's parallel paths.
void add_fat_tree(Topology& topology, const std::vector<TreeLevel>& levels);

struct Dragonfly {
  Index hosts_per_router;
  Index routers_per_group;
  Link host_link;
  Link local_link;   ///< Between every two routers of a group.
  Link global_link;  ///< One between every two groups, spread over their routers.
};

void add_dragonfly(Topology& topology, const Dragonfly& shape);

}  // namespace relayout::formats
