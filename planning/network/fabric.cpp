#include "planning/network/fabric.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "base/quantity.hpp"
#include "planning/network/flows.hpp"
#include "planning/network/network.hpp"

namespace relayout::planning {
namespace {

/// Beyond these, the links between switches are left out.
constexpr Index kMostFlowSteps = Index{1} << 28;
constexpr size_t kMostUses = size_t{1} << 24;
constexpr int kMostSites = 4096;

constexpr Link kAssumedLink = {1e-6, 12.5e9};
constexpr Link kAssumedInside = {3e-7, 25e9};

void start_routes(Fabric& fabric, int sites) {
  fabric.sites = sites;
  fabric.links = 0;
  fabric.uses.clear();
  fabric.link_names.clear();
  fabric.first_use = {0};
}

/// Each host is a site. A byte for a slower peer keeps both hosts' links busy for longer.
void route_by_pairs(const Network& network, Fabric& fabric, const Budget& budget) {
  const int count = static_cast<int>(fabric.hosts.size());
  Budget::check(Index{count} * count * 48, budget.memory_bytes, "bytes of memory for routes");
  start_routes(fabric, count);
  fabric.is_by_pairs = true;
  fabric.links = 2 * count;
  for (int to = 0; to < count; ++to) {
    fabric.hosts[to].site = to;
    const std::string& name = fabric.host_names[to];
    fabric.link_names.insert(fabric.link_names.end(), {name + " -> others", "others -> " + name});
    for (int from = 0; from < count; ++from) {
      const double seconds = 1 / network.links[network.route(from, to)].bandwidth_bytes_per_s;
      if (from != to)
        fabric.uses.insert(fabric.uses.end(), {{2 * from, seconds}, {2 * to + 1, seconds}});
      fabric.first_use.push_back(fabric.uses.size());
    }
  }
}

class GraphRouter {
 public:
  GraphRouter(const Routes& routes, std::span<const int> listed, Fabric& fabric,
              const Budget& budget)
      : routes_(routes), flows_(routes), listed_(listed), fabric_(fabric), budget_(budget) {
    std::map<std::set<int>, int> numbers;
    for (size_t n = 0; n < listed.size(); ++n) {
      std::set<int> neighbours;
      if (listed[n] >= 0) {
        for (const Flows::Port& port : flows_.ports(listed[n])) neighbours.insert(port.to);
      }
      // A host that is cabled to another is a site of its own, with no pool of links.
      const bool is_cabled = !neighbours.empty() && flows_.is_host(*neighbours.begin());
      if (is_cabled) neighbours = {listed[n]};
      const auto [entry, added] = numbers.try_emplace(neighbours, sites_.size());
      if (added) sites_.push_back({.host = listed[n], .is_cabled = is_cabled});
      ++sites_[entry->second].hosts;
      fabric.hosts[n].site = entry->second;
    }
  }

  /// False if the graph is too much. Then the hosts' own links are all that is shared.
  bool route() {
    const bool whole = std::ssize(sites_) <= kMostSites && find_parallel_links() && store_routes();
    if (!whole) {
      start_routes(fabric_, 1);
      fabric_.first_use.push_back(0);
    }
    for (size_t n = 0; n < listed_.size(); ++n) {
      Fabric::Host& host = fabric_.hosts[n];
      const Site& site = sites_[host.site];
      if (!whole) host.site = 0;
      if (whole && site.is_cabled) host.link_s = 0;
      if (listed_[n] < 0 || (whole && site.is_cabled)) continue;
      double bandwidth = 0;
      for (const Flows::Port& port : flows_.ports(listed_[n])) {
        if (!whole || site.used.empty() || site.used.contains(port.to))
          bandwidth += flows_.link(port.way).bandwidth_bytes_per_s;
      }
      if (bandwidth > 0) host.link_s = 1 / bandwidth;
    }
    return whole;
  }

 private:
  struct Site {
    int host;  ///< One that stands for all.
    bool is_cabled;
    int hosts = 0;
    std::set<int> used = {};  ///< The switches by which routes leave it.
  };

  /// Calls `use(way, seconds)` for each shared link of each route, and `done()` after each route.
  template <class Use, class Done>
  bool for_each_route(Use use, Done done) {
    const Index first_step = flows_.steps();
    for (const Site& to : sites_) {
      budget_.check_cancelled();
      if (to.host >= 0) flows_.aim_at(to.host);
      for (Site& from : sites_) {
        const bool has_flow = from.host >= 0 && to.host >= 0 && (&from != &to || from.hosts > 1);
        for (const auto& [way, part] :
             has_flow ? std::span(flows_.from(from.host)) : std::span<const Crossing>()) {
          const std::array<int, 2>& ends = routes_.ends()[way / 2];
          if (ends[way % 2] == from.host && !from.is_cabled) {
            from.used.insert(ends[1 - way % 2]);
          } else if (ends[1 - way % 2] != to.host || to.is_cabled) {
            use(way, part / flows_.link(way).bandwidth_bytes_per_s);
          }
        }
        done();
      }
      if (flows_.steps() - first_step > kMostFlowSteps || fabric_.uses.size() > kMostUses)
        return false;
    }
    return true;
  }

  /// Links with equal hashes of all their uses always carry the same.
  bool find_parallel_links() {
    hashes_.assign(2 * routes_.ends().size(), 0);
    std::uint64_t pair = 0;
    return for_each_route(
        [&](int way, double seconds) {
          const auto rounded = std::bit_cast<std::uint64_t>(seconds) >> 20;
          hashes_[way] = fingerprint_of({hashes_[way], pair, rounded})[0];
        },
        [&] { ++pair; });
  }

  bool store_routes() {
    constexpr int kNew = -1;
    constexpr int kParallel = -2;
    start_routes(fabric_, static_cast<int>(sites_.size()));
    std::vector<int> numbers(hashes_.size(), kNew);
    std::set<std::uint64_t> seen;
    return for_each_route(
        [&](int way, double seconds) {
          if (numbers[way] == kNew) {
            numbers[way] = seen.insert(hashes_[way]).second ? fabric_.links++ : kParallel;
            if (numbers[way] >= 0) fabric_.link_names.push_back(flows_.name(way));
          }
          if (numbers[way] >= 0) fabric_.uses.push_back({numbers[way], seconds});
        },
        [&] { fabric_.first_use.push_back(fabric_.uses.size()); });
  }

  const Routes& routes_;
  Flows flows_;
  std::span<const int> listed_;
  Fabric& fabric_;
  const Budget& budget_;
  std::vector<Site> sites_;
  std::vector<std::uint64_t> hashes_;
};

}  // namespace

std::string Fabric::fingerprint() const {
  Encoder encoder;
  encoder.add_all(host_of_rank);
  for (const Host& host : hosts) {
    encoder.add(host.site);
    for (const double seconds : {host.link_s, host.inside_s, host.stay_s, host.transpose_s,
                                 host.conjugate_s, host.message_s}) {
      encoder.add_real(seconds);
    }
  }
  encoder.add_real(pack_s_per_run);
  for (const double latency : latencies_s) encoder.add_real(latency);
  encoder.add_all(first_use);
  for (const Use& use : uses) {
    encoder.add(use.link);
    encoder.add_real(use.seconds);
  }
  std::string bytes;
  for (const std::uint64_t word : relayout::fingerprint(encoder.bytes())) {
    for (int shift = 0; shift < 64; shift += 8) bytes += static_cast<char>(word >> shift);
  }
  return bytes;
}

Fabric make_fabric(const Routes& routes, const Network& network, std::span<const int> listed,
                   std::vector<std::string>& warnings, const Budget& budget) {
  const Topology& topology = routes.topology();
  const int count = static_cast<int>(network.hosts.size());
  Fabric fabric;
  fabric.host_of_rank = network.host_of_rank;
  fabric.pack_s_per_run = topology.pack_s_per_run;
  for (int n = 0; n < count; ++n) {
    const Network::Host& host = network.hosts[n];
    const Link& inside = network.links[network.route(n, n)];
    // Unless the graph tells better, as for a host that it does not list.
    const Link& link = network.links[network.route(n, (n + 1) % count)];
    fabric.hosts.push_back({.link_s = topology.pairs.empty() ? 1 / link.bandwidth_bytes_per_s : 0,
                            .inside_s = 1 / inside.bandwidth_bytes_per_s,
                            .stay_s = 1 / host.within_rank.bandwidth_bytes_per_s,
                            .transpose_s = host.transpose_s_per_byte,
                            .conjugate_s = host.conjugate_s_per_byte,
                            .message_s = inside.latency_s});
    fabric.host_names.push_back(listed.empty()   ? fmt::format("rank {}", n)
                                : listed[n] >= 0 ? topology.hosts[listed[n]].name
                                                 : "an unlisted host");
  }
  if (!topology.pairs.empty()) {
    route_by_pairs(network, fabric, budget);
  } else if (!GraphRouter(routes, listed, fabric, budget).route()) {
    warnings.emplace_back(
        "the job has too many routes between switches; its times count only the hosts' own links");
  }
  fabric.latencies_s.resize(fabric.first_use.size() - 1);
  for (int from = 0; from < count; ++from) {
    for (int to = 0; to < count; ++to) {
      double& latency =
          fabric.latencies_s[fabric.pair(fabric.hosts[from].site, fabric.hosts[to].site)];
      if (from != to) latency = std::max(latency, network.links[network.route(from, to)].latency_s);
    }
  }
  return fabric;
}

Fabric assumed_fabric(std::span<const std::string> hosts, int ranks) {
  validate_host_count(hosts, ranks);
  Fabric fabric;
  fabric.latencies_s = {2 * kAssumedLink.latency_s};
  std::map<std::string, int> numbers;
  for (int rank = 0; rank < ranks; ++rank) {
    const std::string name = hosts.empty() ? fmt::format("rank {}", rank) : hosts[rank];
    const auto [entry, added] = numbers.try_emplace(lower_case(name), numbers.size());
    fabric.host_of_rank.push_back(entry->second);
    if (!added) continue;
    fabric.host_names.push_back(name);
    fabric.hosts.push_back({.link_s = 1 / kAssumedLink.bandwidth_bytes_per_s,
                            .inside_s = 1 / kAssumedInside.bandwidth_bytes_per_s,
                            .message_s = kAssumedInside.latency_s});
  }
  return fabric;
}

}  // namespace relayout::planning
