#include "planning/routes.hpp"

#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/dijkstra_shortest_paths_no_color_map.hpp>

#include "planning/fail.hpp"
#include "planning/quantity.hpp"

namespace relayout::planning {
namespace {

struct Path {
  Link link;
  int hops = 0;
  bool operator==(const Path&) const = default;
};

constexpr Path kNoPath = {{std::numeric_limits<double>::infinity(), 0}, 1 << 30};

Path extend(const Path& a, const Path& b) {
  return {{a.link.latency_s + b.link.latency_s,
           std::min(a.link.bandwidth_bytes_per_s, b.link.bandwidth_bytes_per_s)},
          a.hops + b.hops};
}

/// Least latency, then fewest hops, then most bandwidth.
bool better(const Path& a, const Path& b) {
  return std::tuple(a.link.latency_s, a.hops, -a.link.bandwidth_bytes_per_s) <
         std::tuple(b.link.latency_s, b.hops, -b.link.bandwidth_bytes_per_s);
}

std::string short_name(const std::string& name) { return name.substr(0, name.find('.')); }

}  // namespace

/// Hosts do not forward, so the graph has no edge out of one. A route starts over an uplink, and
/// the hosts of one switch share a search.
struct Routes::Graph {
  struct Uplink {
    int to;
    Path path;
  };

  const std::vector<Path>& paths_from(int vertex) {
    if (vertex == searched) return paths;
    paths.resize(num_vertices(edges));
    boost::dijkstra_shortest_paths_no_color_map(edges, vertex, boost::dummy_property_map(),
                                                paths.data(), get(boost::edge_bundle, edges),
                                                get(boost::vertex_index, edges), &better, &extend,
                                                kNoPath, Path{}, boost::default_dijkstra_visitor());
    searched = vertex;
    return paths;
  }

  boost::compressed_sparse_row_graph<boost::directedS, boost::no_property, Path> edges;
  std::vector<std::vector<Uplink>> uplinks;
  int searched = -1;
  std::vector<Path> paths;
};

Routes::Routes(const Topology& topology) : topology_(topology), row_(topology.hosts.size()) {
  const auto add_vertex = [&](const std::string& name) {
    if (name.empty()) refuse("topology: a host or switch has no name");
    if (!vertices_.try_emplace(lower_case(name), vertices_.size()).second) {
      refuse("topology: the name '{}' is used twice", name);
    }
  };
  for (const Topology::Host& host : topology.hosts) {
    add_vertex(host.name);
    const auto [entry, added] =
        short_names_.try_emplace(short_name(lower_case(host.name)), vertices_.size() - 1);
    if (!added) entry->second = -1;
  }
  for (const std::string& name : topology.switches) add_vertex(name);
  if (!topology.pairs.empty()) return;

  const auto vertex = [&](const std::string& name) {
    const auto found = vertices_.find(lower_case(name));
    if (found == vertices_.end()) {
      refuse("topology: a link ends at '{}', which is neither a host nor a switch", name);
    }
    return found->second;
  };
  graph_ = std::make_unique<Graph>();
  graph_->uplinks.resize(topology.hosts.size());
  std::vector<std::pair<int, int>> ends;
  std::vector<Path> weights;
  for (const auto& [from, to, link] : topology.links) {
    const std::array pair = {vertex(from), vertex(to)};
    for (const int side : {0, 1}) {
      if (pair[side] < std::ssize(topology.hosts)) {
        graph_->uplinks[pair[side]].push_back({pair[1 - side], {link, 1}});
      } else {
        ends.emplace_back(pair[side], pair[1 - side]);
        weights.push_back({link, 1});
      }
    }
  }
  graph_->edges = {boost::edges_are_unsorted_multi_pass, ends.begin(), ends.end(), weights.begin(),
                   vertices_.size()};
}

Routes::~Routes() = default;

std::optional<int> Routes::find_host(std::string_view name) const {
  const std::string full = lower_case(name);
  for (const std::string& spelling : {full, short_name(full)}) {
    const auto found = vertices_.find(spelling);
    if (found != vertices_.end() && found->second < std::ssize(row_)) return found->second;
  }
  const auto found = short_names_.find(full);
  if (found != short_names_.end() && found->second >= 0) return found->second;
  return std::nullopt;
}

const std::vector<std::optional<Link>>& Routes::from(int host) {
  if (!graph_) {
    std::copy(topology_.pairs[host].begin(), topology_.pairs[host].end(), row_.begin());
    return row_;
  }
  std::vector<Path> best(row_.size(), kNoPath);
  const auto offer = [&](size_t to, const Path& path) {
    if (better(path, best[to])) best[to] = path;
  };
  for (const Graph::Uplink& uplink : graph_->uplinks[host]) {
    if (uplink.to < std::ssize(row_)) {
      offer(uplink.to, uplink.path);
      continue;
    }
    const std::vector<Path>& onward = graph_->paths_from(uplink.to);
    for (size_t to = 0; to < row_.size(); ++to) {
      if (onward[to] != kNoPath) offer(to, extend(uplink.path, onward[to]));
    }
  }
  for (size_t to = 0; to < row_.size(); ++to) {
    row_[to] = best[to] == kNoPath ? std::nullopt : std::optional(best[to].link);
  }
  row_[host] = topology_.within_host;
  return row_;
}

void Routes::check_connected() {
  if (!graph_) return;
  // A host that hangs on one switch and reaches everyone shows that the switch does, and with it
  // every other host on that switch's network: all of them.
  for (int host = 0; host < std::ssize(row_); ++host) {
    const auto& row = from(host);
    if (const auto lost = std::find(row.begin(), row.end(), std::nullopt); lost != row.end()) {
      refuse("topology: the network is disconnected: no route leads from host '{}' to host '{}'",
             topology_.hosts[host].name, topology_.hosts[lost - row.begin()].name);
    }
    const auto& uplinks = graph_->uplinks[host];
    if (uplinks.size() == 1 && uplinks[0].to >= std::ssize(row_)) return;
  }
}

}  // namespace relayout::planning
