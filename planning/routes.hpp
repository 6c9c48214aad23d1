#pragma once

#include <memory>
#include <optional>
#include <relayout/topology.hpp>
#include <string_view>
#include <unordered_map>

namespace relayout::planning {

/// The links between the hosts of a topology, read from its matrix or routed through its graph.
/// Names ignore letter case.
class Routes {
 public:
  /// Throws `Error` for repeated names and for links to unknown ones. Keeps the reference.
  explicit Routes(const Topology& topology);
  ~Routes();

  /// The number of the host with this name. A domain on one side alone is ignored.
  std::optional<int> find_host(std::string_view name) const;

  /// The route to every other host, or nothing where there is none. Valid until the next call.
  const std::vector<std::optional<Link>>& from(int host);

  /// Throws `Error` if two hosts have no route between them.
  void check_connected();

 private:
  struct Graph;

  const Topology& topology_;
  std::unordered_map<std::string, int> vertices_;     // Hosts, then switches.
  std::unordered_map<std::string, int> short_names_;  // -1 where ambiguous.
  std::unique_ptr<Graph> graph_;
  std::vector<std::optional<Link>> row_;
};

}  // namespace relayout::planning
