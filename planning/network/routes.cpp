#include "planning/network/routes.hpp"

#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/dijkstra_shortest_paths_no_color_map.hpp>
#include <map>
#include <set>

#include "base/fail.hpp"
#include "base/quantity.hpp"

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

/// Keeps the better of `best` and the path over `first` and then `second`.
void offer(Path& best, const Path& first, const Path& second) {
  if (first.hops == kNoPath.hops || second.hops == kNoPath.hops) return;
  if (const Path path = extend(first, second); better(path, best)) best = path;
}

struct Uplink {
  int to;  ///< A switch, or for a direct link a host.
  Path path;

  auto key() const { return std::tuple(to, path.link.latency_s, path.link.bandwidth_bytes_per_s); }
  bool operator<(const Uplink& other) const { return key() < other.key(); }
};

std::string short_name(const std::string& name) { return name.substr(0, name.find('.')); }

}  // namespace

/// Hosts do not forward, so the graph has only switches. A route starts and ends with an uplink.
/// Hosts with the same uplinks are of one kind, and have the same routes through switches.
struct Routes::Graph {
  boost::compressed_sparse_row_graph<boost::directedS, boost::no_property, Path> edges;
  std::vector<int> island_of_switch;
  std::vector<std::vector<Uplink>> uplinks_of_kind;
  std::vector<int> kind_of_host;
  std::vector<std::vector<Uplink>> direct_links;  ///< Of each host.

  std::set<int> islands_of(int host) const {
    std::set<int> islands;
    for (const Uplink& uplink : uplinks_of_kind[kind_of_host[host]])
      islands.insert(island_of_switch[uplink.to]);
    return islands;
  }
};

Routes::Routes(const Topology& topology) : topology_(topology) {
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
  const int hosts = static_cast<int>(topology.hosts.size());
  const size_t switches = topology.switches.size();
  graph_ = std::make_unique<Graph>();
  graph_->direct_links.resize(hosts);
  std::vector<std::vector<Uplink>> uplinks(hosts);
  std::vector<std::pair<int, int>> ends;
  std::vector<Path> weights;
  for (const auto& [from, to, link] : topology.links) {
    const std::pair pair = {vertex(from), vertex(to)};
    ends_.push_back({pair.first, pair.second});
    for (const auto& [near, far] : {pair, std::pair(pair.second, pair.first)}) {
      if (near < hosts && far < hosts) {
        graph_->direct_links[near].push_back({far, {link, 1}});
      } else if (near < hosts) {
        uplinks[near].push_back({far - hosts, {link, 1}});
      } else if (far >= hosts) {
        ends.emplace_back(near - hosts, far - hosts);
        weights.push_back({link, 1});
      }
    }
  }
  graph_->edges = {boost::edges_are_unsorted_multi_pass, ends.begin(), ends.end(), weights.begin(),
                   switches};
  graph_->island_of_switch.assign(switches, -1);
  for (int first = 0; first < std::ssize(topology.switches); ++first) {
    for (std::vector<size_t> open = {static_cast<size_t>(first)}; !open.empty();) {
      const size_t next = open.back();
      open.pop_back();
      if (graph_->island_of_switch[next] >= 0) continue;
      graph_->island_of_switch[next] = first;
      const auto [begin, end] = adjacent_vertices(next, graph_->edges);
      std::copy(begin, end, std::back_inserter(open));
    }
  }
  std::map<std::vector<Uplink>, int> kinds;
  for (std::vector<Uplink>& own : uplinks) {
    std::sort(own.begin(), own.end());
    const auto [entry, added] = kinds.try_emplace(own, kinds.size());
    if (added) graph_->uplinks_of_kind.push_back(std::move(own));
    graph_->kind_of_host.push_back(entry->second);
  }
}

Routes::~Routes() = default;

std::optional<int> Routes::find_host(std::string_view name) const {
  const std::string full = lower_case(name);
  for (const std::string& spelling : {full, short_name(full)}) {
    const auto found = vertices_.find(spelling);
    if (found != vertices_.end() && found->second < std::ssize(topology_.hosts))
      return found->second;
  }
  const auto found = short_names_.find(full);
  if (found != short_names_.end() && found->second >= 0) return found->second;
  return std::nullopt;
}

std::optional<std::pair<int, int>> Routes::unjoined_hosts() const {
  if (!graph_) return std::nullopt;
  const int hosts = static_cast<int>(topology_.hosts.size());
  std::vector<std::vector<int>> members(topology_.switches.size());
  for (int host = 0; host < hosts; ++host) {
    for (const int island : graph_->islands_of(host)) members[island].push_back(host);
  }
  // Sets of islands that hold all hosts between them.
  std::set<std::set<int>> sufficient;
  std::vector<int> reached_from(hosts, -1);
  for (int host = 0; host < hosts; ++host) {
    std::set<int> islands = graph_->islands_of(host);
    if (sufficient.contains(islands)) continue;
    int reached = 0;
    const auto reach = [&](int other) {
      reached += std::exchange(reached_from[other], host) != host;
    };
    for (const int island : islands) {
      if (std::ssize(members[island]) == hosts) return std::nullopt;
      std::ranges::for_each(members[island], reach);
    }
    if (reached == hosts) sufficient.insert(std::move(islands));
    reach(host);
    for (const Uplink& link : graph_->direct_links[host]) reach(link.to);
    for (int other = 0; reached < hosts; ++other) {
      if (reached_from[other] != host) return std::pair(host, other);
    }
  }
  return std::nullopt;
}

std::vector<int> Routes::first_hosts() const {
  std::vector<int> firsts;
  std::set<int> seen;
  for (int host = 0; graph_ && host < std::ssize(topology_.hosts); ++host) {
    const size_t before = seen.size();
    seen.merge(graph_->islands_of(host));
    if (seen.size() > before) firsts.push_back(host);
  }
  return firsts;
}

class RouteSearch::InGraph {
 public:
  InGraph(const Routes::Graph& graph, const std::vector<int>& targets) : graph_(graph) {
    std::unordered_map<int, int> numbers;
    for (const int host : targets) {
      const auto [entry, added] = numbers.try_emplace(graph.kind_of_host[host], kinds_.size());
      if (added) kinds_.push_back(entry->first);
      place_of_target_.emplace(host, kind_of_target_.size());
      kind_of_target_.push_back(entry->second);
    }
  }

  void fill(int host, std::vector<std::optional<Link>>& row) {
    if (const int kind = graph_.kind_of_host[host]; std::exchange(last_kind_, kind) != kind) {
      best_.assign(kinds_.size(), kNoPath);
      for (const Uplink& uplink : graph_.uplinks_of_kind[kind]) {
        const std::vector<Path>& onward = from_switch(uplink.to);
        for (size_t n = 0; n < best_.size(); ++n) offer(best_[n], uplink.path, onward[n]);
      }
    }
    for (size_t n = 0; n < row.size(); ++n) {
      const Path& path = best_[kind_of_target_[n]];
      row[n] = path == kNoPath ? std::nullopt : std::optional(path.link);
    }
    std::unordered_map<size_t, Path> direct;
    for (const Uplink& link : graph_.direct_links[host]) {
      const auto target = place_of_target_.find(link.to);
      if (target == place_of_target_.end()) continue;
      const size_t n = target->second;
      Path& best = direct.try_emplace(n, best_[kind_of_target_[n]]).first->second;
      offer(best, link.path, {});
      row[n] = best.link;
    }
  }

 private:
  static constexpr size_t kMostKeptPaths = size_t{1} << 22;

  /// To each kind of target.
  const std::vector<Path>& from_switch(int start) {
    if (const auto found = kept_.find(start); found != kept_.end()) return found->second;
    if ((kept_.size() + 1) * kinds_.size() > kMostKeptPaths) kept_.clear();
    const auto& edges = graph_.edges;
    to_switches_.resize(num_vertices(edges));
    boost::dijkstra_shortest_paths_no_color_map(edges, start, boost::dummy_property_map(),
                                                to_switches_.data(), get(boost::edge_bundle, edges),
                                                get(boost::vertex_index, edges), &better, &extend,
                                                kNoPath, Path{}, boost::default_dijkstra_visitor());
    std::vector<Path>& paths = kept_[start];
    paths.assign(kinds_.size(), kNoPath);
    for (size_t n = 0; n < kinds_.size(); ++n) {
      for (const Uplink& down : graph_.uplinks_of_kind[kinds_[n]])
        offer(paths[n], to_switches_[down.to], down.path);
    }
    return paths;
  }

  const Routes::Graph& graph_;
  std::vector<int> kinds_;           ///< Those of the targets, each once.
  std::vector<int> kind_of_target_;  ///< Places in `kinds_`.
  std::unordered_map<int, size_t> place_of_target_;
  std::unordered_map<int, std::vector<Path>> kept_;
  std::vector<Path> to_switches_;
  int last_kind_ = -1;
  std::vector<Path> best_;  ///< From that kind.
};

RouteSearch::RouteSearch(const Routes& routes, std::vector<int> targets)
    : topology_(routes.topology_), targets_(std::move(targets)), row_(targets_.size()) {
  if (routes.graph_) graph_ = std::make_unique<InGraph>(*routes.graph_, targets_);
}

RouteSearch::~RouteSearch() = default;

const std::vector<std::optional<Link>>& RouteSearch::from(int host) {
  if (graph_) graph_->fill(host, row_);
  for (size_t n = 0; n < row_.size(); ++n) {
    if (!graph_) {
      row_[n] = topology_.pairs[host][targets_[n]];
    } else if (targets_[n] == host) {
      row_[n] = topology_.within_host;
    }
  }
  return row_;
}

}  // namespace relayout::planning
