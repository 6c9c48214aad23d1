#pragma once

#include <array>
#include <memory>
#include <optional>
#include <relayout/topology.hpp>
#include <string_view>
#include <unordered_map>

namespace relayout::planning {

/// A topology with its names resolved, which ignore letter case. It never changes, so threads may
/// share it.
class Routes {
 public:
  /// Throws `Error` for repeated names and for links to unknown ones. Keeps the reference.
  explicit Routes(const Topology& topology);
  ~Routes();

  const Topology& topology() const { return topology_; }

  /// The number of the host with this name. A domain on one side alone is ignored.
  std::optional<int> find_host(std::string_view name) const;

  /// The two ends of each of the topology's links. Hosts are numbered first, and then switches.
  const std::vector<std::array<int, 2>>& ends() const { return ends_; }

  /// Two hosts with no route between them, if there are such.
  std::optional<std::pair<int, int>> unjoined_hosts() const;
  /// The first host on each set of switches that are joined to one another.
  std::vector<int> first_hosts() const;

 private:
  friend class RouteSearch;
  struct Graph;

  const Topology& topology_;
  std::unordered_map<std::string, int> vertices_;     // Hosts, then switches.
  std::unordered_map<std::string, int> short_names_;  // -1 where ambiguous.
  std::vector<std::array<int, 2>> ends_;
  std::unique_ptr<Graph> graph_;
};

/// The routes to some hosts, read from the matrix or found in the graph. It is quickest when asked
/// in the topology's order, where neighbours have the same links and so the same routes.
class RouteSearch {
 public:
  RouteSearch(const Routes& routes, std::vector<int> targets);
  ~RouteSearch();

  /// The route to each target, or nothing where there is none. Valid until the next call.
  const std::vector<std::optional<Link>>& from(int host);

 private:
  class InGraph;

  const Topology& topology_;
  std::vector<int> targets_;
  std::unique_ptr<InGraph> graph_;
  std::vector<std::optional<Link>> row_;
};

}  // namespace relayout::planning
