#include "planning/network/network.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "base/quantity.hpp"
#include "planning/layout/axis.hpp"

namespace relayout::planning {
namespace {

constexpr int kUnknown = -1;

void encode_link(const Link& link, Encoder& encoder) {
  encoder.add_real(link.latency_s);
  encoder.add_real(link.bandwidth_bytes_per_s);
}

/// Gives equal links one number.
class LinkTable {
 public:
  std::uint32_t number(const Link& link) {
    if (links_.empty() || links_[last_] != link) {
      const auto [entry, added] =
          numbers_.try_emplace({link.latency_s, link.bandwidth_bytes_per_s}, links_.size());
      if (added) links_.push_back(link);
      last_ = entry->second;
    }
    return last_;
  }

  /// Stores the links in the network, renumbered by first use in its routes.
  void finish(Network& network) const {
    std::vector<std::int64_t> renumbered(links_.size(), -1);
    for (std::uint32_t& route : network.routes) {
      if (renumbered[route] < 0) {
        renumbered[route] = std::ssize(network.links);
        network.links.push_back(links_[route]);
      }
      route = static_cast<std::uint32_t>(renumbered[route]);
    }
  }

 private:
  std::vector<Link> links_;
  std::map<std::pair<double, double>, std::uint32_t> numbers_;
  std::uint32_t last_ = 0;
};

void reserve_routes(Network& network, const Budget& budget) {
  const Index count = std::ssize(network.hosts) * std::ssize(network.hosts);
  Budget::check(count * Index{sizeof(std::uint32_t)}, budget.memory_bytes,
                "bytes of memory for routes");
  network.routes.resize(count);
}

Network place_by_rank(const Topology& topology, int ranks, const Budget& budget) {
  if (std::ssize(topology.pairs) != ranks) {
    refuse("topology: its pair matrix is for {} ranks, but the plan is for {}",
           topology.pairs.size(), ranks);
  }
  Network network;
  for (int rank = 0; rank < ranks; ++rank) {
    network.host_of_rank.push_back(rank);
    network.hosts.push_back(
        {topology.pairs[rank][rank], topology.transpose_s_per_byte, topology.conjugate_s_per_byte});
  }
  reserve_routes(network, budget);
  LinkTable table;
  auto route = network.routes.begin();
  for (const auto& row : topology.pairs) {
    for (const Link& link : row) *route++ = table.number(link);
  }
  table.finish(network);
  return network;
}

/// The highest latency and the lowest bandwidth on the routes from these hosts and the last.
Link worst_route(const Routes& routes, std::vector<int> starts) {
  std::vector<int> all(routes.topology().hosts.size());
  std::iota(all.begin(), all.end(), 0);
  starts.push_back(all.back());
  RouteSearch search(routes, std::move(all));
  Link worst;
  for (const int host : starts) {
    for (const std::optional<Link>& route : search.from(host))
      worst = worst_of(worst, route.value_or(Link{}));
  }
  return worst;
}

/// The hosts of a job by first use: the number of each in the topology, or `kUnknown`.
struct JobHosts {
  std::vector<int> host_of_rank;
  std::vector<int> listed;
  std::vector<std::string> unknown;
};

JobHosts find_hosts(const Topology& topology, const Routes& routes,
                    std::span<const std::string> names, int ranks) {
  validate_host_count(names, ranks);
  const Index per_host = divide_up(ranks, std::ssize(topology.hosts));
  JobHosts job;
  std::map<std::pair<int, std::string>, int> numbers;
  for (int rank = 0; rank < ranks; ++rank) {
    const int listed = names.empty() ? static_cast<int>(rank / per_host)
                                     : routes.find_host(names[rank]).value_or(kUnknown);
    const auto [entry, added] = numbers.try_emplace(
        {listed, listed == kUnknown ? lower_case(names[rank]) : ""}, job.listed.size());
    if (added) job.listed.push_back(listed);
    if (added && listed == kUnknown) job.unknown.push_back(names[rank]);
    job.host_of_rank.push_back(entry->second);
  }
  return job;
}

std::string unknown_warning(const std::vector<std::string>& unknown, const Link& link) {
  const std::string others =
      unknown.size() > 1 ? fmt::format(" and {} more", unknown.size() - 1) : "";
  return fmt::format(
      "the topology does not list host '{}'{}; assuming a latency of {:g} s and a bandwidth of "
      "{:g} bytes/s to every other host",
      unknown.front(), others, link.latency_s, link.bandwidth_bytes_per_s);
}

std::string island_warning(const std::string& from, const std::string& to, const Link& link) {
  return fmt::format(
      "the topology has no route from host '{}' to host '{}'; assuming a latency of {:g} s and a "
      "bandwidth of {:g} bytes/s between hosts that it does not join",
      from, to, link.latency_s, link.bandwidth_bytes_per_s);
}

Placement place_by_host(const Routes& routes, const JobHosts& job, const Budget& budget) {
  const Topology& topology = routes.topology();
  Placement placement;
  Link to_unknown = topology.unknown_host.value_or(Link{});
  if (!job.unknown.empty()) {
    if (!topology.unknown_host) to_unknown = worst_route(routes, {0});
    placement.warnings.push_back(unknown_warning(job.unknown, to_unknown));
  }

  Network& network = placement.network;
  network.host_of_rank = job.host_of_rank;
  const Topology::Host unlisted;
  const auto host_at = [&](int listed) {
    return listed == kUnknown ? &unlisted : &topology.hosts[listed];
  };
  for (const int listed : job.listed) {
    network.hosts.push_back(
        {topology.within_rank,
         host_at(listed)->transpose_s_per_byte.value_or(topology.transpose_s_per_byte),
         host_at(listed)->conjugate_s_per_byte.value_or(topology.conjugate_s_per_byte)});
  }
  reserve_routes(network, budget);

  // In the topology's order, where neighbours share a switch and so a search.
  const size_t count = job.listed.size();
  std::vector<size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](size_t a, size_t b) { return job.listed[a] < job.listed[b]; });
  std::vector<int> targets = job.listed;
  std::erase(targets, kUnknown);
  RouteSearch search(routes, std::move(targets));
  LinkTable table;
  bool warned = false;
  for (const size_t from : order) {
    budget.check_cancelled();
    const int listed = job.listed[from];
    const std::optional<Link>* route = listed == kUnknown ? nullptr : search.from(listed).data();
    for (size_t to = 0; to < count; ++to) {
      Link link = from == to ? topology.within_host : to_unknown;
      if (route != nullptr && job.listed[to] != kUnknown) {
        if (!*route && !std::exchange(warned, true)) {
          placement.warnings.push_back(
              island_warning(host_at(listed)->name, host_at(job.listed[to])->name, link));
        }
        link = (route++)->value_or(link);
      }
      if (from == to) link = host_at(listed)->within_host.value_or(link);
      network.routes[from * count + to] = table.number(link);
    }
  }
  table.finish(network);
  return placement;
}

}  // namespace

Link worst_of(const Link& one, const Link& other) {
  return {std::max(one.latency_s, other.latency_s),
          std::min(one.bandwidth_bytes_per_s, other.bandwidth_bytes_per_s)};
}

void validate_rank_count(int ranks) {
  if (ranks < 1 || ranks > kMaxRanks) {
    refuse("the rank count is {}; it must be from 1 to {}", ranks, kMaxRanks);
  }
}

void validate_host_count(std::span<const std::string> hosts, int ranks) {
  if (!hosts.empty() && std::ssize(hosts) != ranks)
    refuse("{} host names were given for {} ranks; each rank needs one", hosts.size(), ranks);
}

std::optional<Link> route_between_islands(const Topology& topology) {
  constexpr size_t kMostStarts = 64;
  const Routes routes(topology);
  if (!routes.unjoined_hosts()) return std::nullopt;
  std::vector<int> starts = routes.first_hosts();
  starts.resize(std::min(starts.size(), kMostStarts));
  Link worst = worst_route(routes, std::move(starts));
  // Islands of single hosts have no routes to go by.
  for (const Topology::Connection& connection : topology.links) {
    const Link& link = connection.link;
    worst = worst_of(worst, {2 * link.latency_s, link.bandwidth_bytes_per_s});
  }
  return worst;
}

Placement place(const Routes& routes, std::span<const std::string> hosts, int ranks,
                const Budget& budget) {
  validate_rank_count(ranks);
  const Topology& topology = routes.topology();
  const JobHosts job =
      topology.hosts.empty() ? JobHosts() : find_hosts(topology, routes, hosts, ranks);
  Placement placement = topology.hosts.empty()
                            ? Placement{place_by_rank(topology, ranks, budget), {}}
                            : place_by_host(routes, job, budget);
  placement.network.pack_s_per_run = topology.pack_s_per_run;
  placement.network.fabric = std::make_shared<Fabric>(
      make_fabric(routes, placement.network, job.listed, placement.warnings, budget));
  return placement;
}

Placement place(const Topology& topology, std::span<const std::string> hosts, int ranks,
                const Budget& budget) {
  return place(Routes(topology), hosts, ranks, budget);
}

bool Network::costs_ops() const {
  return pack_s_per_run > 0 || std::any_of(hosts.begin(), hosts.end(), [](const Host& host) {
           return host.transpose_s_per_byte > 0 || host.conjugate_s_per_byte > 0;
         });
}

void Network::encode(Encoder& encoder) const {
  encoder.add_all(host_of_rank);
  encoder.add_real(pack_s_per_run);
  for (const Host& host : hosts) {
    encode_link(host.within_rank, encoder);
    encoder.add_real(host.transpose_s_per_byte);
    encoder.add_real(host.conjugate_s_per_byte);
  }
  encoder.add(std::ssize(links));
  for (const Link& link : links) encode_link(link, encoder);
  for (auto run = routes.begin(); run != routes.end();) {
    const auto end =
        std::find_if(run, routes.end(), [&](std::uint32_t route) { return route != *run; });
    encoder.add(*run);
    encoder.add(end - run);
    run = end;
  }
}

void encode(const Topology& topology, Encoder& encoder) {
  const Link unset = {-1, -1};
  encoder.add(std::ssize(topology.pairs));
  for (const auto& row : topology.pairs) {
    encoder.add(std::ssize(row));
    for (const Link& link : row) encode_link(link, encoder);
  }
  encoder.add(std::ssize(topology.hosts));
  for (const Topology::Host& host : topology.hosts) {
    encoder.add_text(host.name);
    encode_link(host.within_host.value_or(unset), encoder);
    encoder.add_real(host.transpose_s_per_byte.value_or(-1));
    encoder.add_real(host.conjugate_s_per_byte.value_or(-1));
  }
  encoder.add(std::ssize(topology.switches));
  for (const std::string& name : topology.switches) encoder.add_text(name);
  encoder.add(std::ssize(topology.links));
  for (const auto& [from, to, link] : topology.links) {
    encoder.add_text(from);
    encoder.add_text(to);
    encode_link(link, encoder);
  }
  for (const Link& link :
       {topology.within_host, topology.within_rank, topology.unknown_host.value_or(unset)}) {
    encode_link(link, encoder);
  }
  for (const double cost :
       {topology.transpose_s_per_byte, topology.conjugate_s_per_byte, topology.pack_s_per_run}) {
    encoder.add_real(cost);
  }
}

}  // namespace relayout::planning
