#include "planning/tuning/profile_review.hpp"

#include <map>
#include <numeric>

#include "base/quantity.hpp"
#include "planning/plan.hpp"

namespace relayout::planning {
namespace {

/// Calls `visit(from, to, link)` for the links of a graph, or the entries of a pair matrix.
template <class Visit>
void for_each_link(const Topology& topology, Visit visit) {
  for (const auto& [from, to, link] : topology.links) visit(from, to, link);
  std::vector<std::string> names;
  for (size_t n = 0; n < topology.pairs.size(); ++n)
    names.push_back(topology.hosts.empty() ? fmt::format("rank {}", n) : topology.hosts[n].name);
  for (size_t from = 0; from < names.size(); ++from) {
    for (size_t to = 0; to < names.size(); ++to)
      visit(names[from], names[to], topology.pairs[from][to]);
  }
}

std::map<std::string, Link> links_by_name(const Topology& topology) {
  std::map<std::string, Link> links;
  const bool has_directions = !topology.pairs.empty();
  for_each_link(topology, [&](const std::string& from, const std::string& to, const Link& link) {
    std::array ends = {lower_case(from), lower_case(to)};
    if (!has_directions) std::ranges::sort(ends);
    const auto [entry, added] =
        links.try_emplace(ends[0] + (has_directions ? " -> " : " - ") + ends[1], link);
    if (!added) entry->second.bandwidth_bytes_per_s += link.bandwidth_bytes_per_s;
  });
  return links;
}

/// The hosts of one that the other lists, or else those that it does not.
std::vector<std::string> hosts_of(const Topology& one, const Topology& other, bool listed) {
  const Routes routes(other);
  std::vector<std::string> names;
  for (const Topology::Host& host : one.hosts) {
    if (routes.find_host(host.name).has_value() == listed) names.push_back(host.name);
  }
  return names;
}

std::map<std::string, Topology::Host> own_costs(const Topology& topology) {
  std::map<std::string, Topology::Host> costs;
  for (Topology::Host host : topology.hosts) {
    const std::string name = std::exchange(host.name, "");
    if (host != Topology::Host()) costs[lower_case(name)] = host;
  }
  return costs;
}

std::optional<double> predicted(const Topology& topology, const Transform& transform, int ranks,
                                const std::vector<std::string>& hosts) {
  if (topology.hosts.empty() && std::ssize(topology.pairs) != ranks) return std::nullopt;
  const PlanningOptions options = {.topology = std::make_shared<Topology>(topology),
                                   .hosts = hosts};
  return plan_embedded({&transform, 1}, ranks, 1, options).plan.prediction->time_after_s;
}

}  // namespace

TopologyChanges compare(const Topology& before, const Topology& after) {
  TopologyChanges changes = {
      hosts_of(after, before, false), hosts_of(before, after, false), {}, {}};
  std::map<std::string, Link> earlier = links_by_name(before);
  for (const auto& [name, link] : links_by_name(after)) {
    const auto old = earlier.extract(name);
    if (!old || old.mapped() != link)
      changes.links.push_back({name, old ? std::optional(old.mapped()) : std::nullopt, link});
  }
  for (const auto& [name, link] : earlier) changes.links.push_back({name, link, std::nullopt});
  const auto note = [&](const char* key, auto member) {
    if (before.*member != after.*member) changes.other_costs.emplace_back(key);
  };
  note("within_host", &Topology::within_host);
  note("within_rank", &Topology::within_rank);
  note("unknown_host", &Topology::unknown_host);
  note("transpose_s_per_byte", &Topology::transpose_s_per_byte);
  note("conjugate_s_per_byte", &Topology::conjugate_s_per_byte);
  note("pack_s_per_run", &Topology::pack_s_per_run);
  if (own_costs(before) != own_costs(after))
    changes.other_costs.emplace_back("those of single hosts");
  return changes;
}

std::vector<std::string> find_slips(const Topology& topology, const Topology* before) {
  // No cluster is this slow.
  constexpr double kLeastBandwidth = 1e6;
  constexpr double kMostLatency = 0.1;
  std::string slowest;
  std::string latest;
  Link worst;
  const auto look_at = [&](const Link& link, const auto& name) {
    if (link.bandwidth_bytes_per_s < worst.bandwidth_bytes_per_s) slowest = name();
    if (link.latency_s > worst.latency_s) latest = name();
    worst = worst_of(worst, link);
  };
  for_each_link(topology, [&](const std::string& from, const std::string& to, const Link& link) {
    look_at(link, [&] { return fmt::format("the link from {} to {}", from, to); });
  });
  look_at(topology.within_host, [] { return "within_host"; });
  look_at(topology.within_rank, [] { return "within_rank"; });
  look_at(topology.unknown_host.value_or(Link()), [] { return "unknown_host"; });
  for (const Topology::Host& host : topology.hosts)
    look_at(host.within_host.value_or(Link()), [&] { return "within_host of " + host.name; });

  std::vector<std::string> slips;
  if (worst.bandwidth_bytes_per_s < kLeastBandwidth) {
    slips.push_back(fmt::format(
        "the bandwidth of {} is only {:g} bytes/s. The unit is bytes/s, so 12.5 GB/s is 12.5e9",
        slowest, worst.bandwidth_bytes_per_s));
  }
  if (worst.latency_s >= kMostLatency) {
    slips.push_back(
        fmt::format("the latency of {} is {:g} s. The unit is seconds, so a microsecond is 1e-6",
                    latest, worst.latency_s));
  }
  if (before == nullptr) return slips;
  if (const std::vector<std::string> lost = hosts_of(*before, topology, false);
      2 * lost.size() > before->hosts.size()) {
    slips.push_back(fmt::format(
        "it drops {} of the {} hosts that jobs are priced by now, such as {}. Jobs on those would "
        "get guessed routes",
        lost.size(), before->hosts.size(), lost.front()));
  }
  return slips;
}

std::vector<TypicalTime> typical_times(const Topology& topology, const Topology* before) {
  constexpr Index kMostTypicalHosts = 64;
  constexpr int kRanksPerHost = 4;
  std::vector<std::string> common =
      hosts_of(topology, before != nullptr ? *before : topology, true);
  if (common.empty()) common = hosts_of(topology, topology, true);
  const Index count = std::min(std::ssize(common), kMostTypicalHosts);
  const auto ranks =
      static_cast<int>(common.empty() ? std::ssize(topology.pairs) : count * kRanksPerHost);

  const auto all_to_all = [&](Index bytes) {
    const Shape shape = {ranks * bytes, ranks};
    return Transform{Layout::split(shape, {ranks, 1}), Layout::split(shape, {1, ranks})};
  };
  std::vector<int> opposite(ranks);
  std::iota(opposite.rbegin(), opposite.rend(), 0);
  const Shape line = {Index{ranks} << 26};
  const std::array<std::pair<const char*, Transform>, 3> exchanges = {
      {{"all to all, 1 KiB each", all_to_all(1 << 10)},
       {"all to all, 1 MiB each", all_to_all(1 << 20)},
       {"in pairs, 64 MiB each",
        {Layout::split(line, {ranks}), Layout::split(line, {ranks}, opposite)}}}};

  std::vector<TypicalTime> times;
  for (const bool is_scattered : {false, true}) {
    if (is_scattered && count == std::ssize(common)) break;
    std::vector<std::string> hosts;
    for (Index n = 0; n < count; ++n)
      hosts.insert(hosts.end(), kRanksPerHost,
                   common[is_scattered ? n * std::ssize(common) / count : n]);
    const std::string where = common.empty()
                                  ? ""
                                  : fmt::format(" on {} {}hosts", count,
                                                is_scattered                 ? "scattered "
                                                : count < std::ssize(common) ? "neighbouring "
                                                                             : "");
    for (const auto& [name, transform] : exchanges) {
      times.push_back(
          {fmt::format("{}, {} ranks{}", name, ranks, where),
           before != nullptr ? predicted(*before, transform, ranks, hosts) : std::nullopt,
           *predicted(topology, transform, ranks, hosts)});
    }
  }
  return times;
}

}  // namespace relayout::planning
