#include "formats/topology_shapes.hpp"

#include <cmath>

#include "base/fail.hpp"
#include "planning/layout/axis.hpp"

namespace relayout::formats {

using planning::divide_up;

void add_fat_tree(Topology& topology, const std::vector<TreeLevel>& levels) {
  constexpr double kMostParallel = 4096;
  std::vector<std::string> below;
  below.reserve(topology.hosts.size());
  for (const Topology::Host& host : topology.hosts) below.push_back(host.name);
  std::vector<double> inflows(below.size());  // The bandwidth from below into each.
  for (size_t level = 0; level < levels.size() && (level == 0 || below.size() > 1); ++level) {
    const auto [fan_in, link, oversubscription] = levels[level];
    std::vector<std::string> switches;
    std::vector<double> above(divide_up(std::ssize(below), fan_in));
    for (Index n = 0; n < std::ssize(below); ++n) {
      if (n % fan_in == 0)
        switches.push_back(fmt::format("level{}-switch{}", level + 1, switches.size()));
      const double each = link.bandwidth_bytes_per_s;
      const double wanted = oversubscription > 0 ? inflows[n] / oversubscription : each;
      const double count =
          std::isinf(each) ? 1 : std::min(std::floor(wanted / each), kMostParallel);
      for (int k = 0; k < count; ++k) topology.links.push_back({below[n], switches.back(), link});
      if (const double rest = wanted - count * each; rest > 1e-9 * wanted) {
        if (count == kMostParallel)
          refuse("a switch would need more than {} links up", kMostParallel);
        topology.links.push_back({below[n], switches.back(), {link.latency_s, rest}});
      }
      above[n / fan_in] += wanted;
      if (topology.links.size() > size_t{1} << 22)
        fail(ErrorCode::limit_exceeded, "the fat tree would have more than {} links", 1 << 22);
    }
    inflows = std::move(above);
    topology.switches.insert(topology.switches.end(), switches.begin(), switches.end());
    below = std::move(switches);
  }
  if (below.size() > 1) {
    refuse("the top level has {} switches that nothing joins; add a level, or raise a fan_in",
           below.size());
  }
}

void add_dragonfly(Topology& topology, const Dragonfly& shape) {
  constexpr Index kMostLinks = Index{1} << 22;
  const Index routers = divide_up(std::ssize(topology.hosts), shape.hosts_per_router);
  const Index per_group = std::min(shape.routers_per_group, std::max<Index>(routers, 1));
  const Index groups = divide_up(routers, per_group);
  if ((routers * per_group + groups * groups) / 2 > kMostLinks) {
    fail(ErrorCode::limit_exceeded, "the dragonfly would have more than {} links", kMostLinks);
  }
  const auto name = [&](Index router) {
    return fmt::format("group{}-router{}", router / per_group, router % per_group);
  };
  for (Index n = 0; n < std::ssize(topology.hosts); ++n) {
    topology.links.push_back(
        {topology.hosts[n].name, name(n / shape.hosts_per_router), shape.host_link});
  }
  for (Index router = 0; router < routers; ++router) {
    topology.switches.push_back(name(router));
    for (Index other = router - router % per_group; other < router; ++other) {
      topology.links.push_back({name(other), name(router), shape.local_link});
    }
  }
  const auto gateway = [&](Index group, Index towards) {
    const Index size = std::min(per_group, routers - group * per_group);
    return name(group * per_group + (towards - (towards > group ? 1 : 0)) % size);
  };
  for (Index group = 0; group < groups; ++group) {
    for (Index other = 0; other < group; ++other) {
      topology.links.push_back({gateway(other, group), gateway(group, other), shape.global_link});
    }
  }
}

}  // namespace relayout::formats
