#include "formats/slurm_site.hpp"

#include <algorithm>
#include <bit>
#include <unordered_map>

#include "formats/host_list.hpp"
#include "planning/network/network.hpp"

namespace relayout::formats {
namespace {

using Group = SlurmSite::Group;

constexpr size_t kMostEnds = 4 * kMostHosts;
/// `scontrol` lists every node again for each switch above it.
constexpr size_t kMostSteps = 64 * kMostHosts;

/// Each block is a leaf switch. Each larger size adds a level over runs of blocks, and one switch
/// joins what is left, as Slurm lets a job span any blocks.
std::vector<Group> switches_for_blocks(const SlurmSite& site) {
  std::vector<size_t> spans;
  for (const Index size : site.block_sizes) {
    const Index base = site.block_sizes.front();
    if (size < 1 || size % base != 0 || !std::has_single_bit<size_t>(size / base))
      refuse("the block size {} is not the first, {}, times a power of two", size, base);
    spans.push_back(size / base);
  }
  spans.push_back(std::bit_ceil(site.blocks.size()));
  std::sort(spans.begin(), spans.end());

  std::vector<Group> switches = site.blocks;
  size_t level = 0;  // Where the highest level so far starts.
  size_t below = 1;
  for (const size_t span : spans) {
    const size_t end = switches.size();
    if (span == below || end - level == 1) continue;
    for (size_t n = level; n < end; ++n) {
      if ((n - level) % (span / below) == 0) {
        switches.push_back({.place = switches[n].place,
                            .name = fmt::format("blocks{}-{}", span, switches.size() - end)});
      }
      switches.back().switches += switches[n].name + ",";
    }
    level = end;
    below = span;
  }
  return switches;
}

/// Switches and hosts by number.
class Tree {
 public:
  explicit Tree(const std::vector<Group>& groups) : groups_(groups), switches_(groups.size()) {
    std::unordered_map<std::string, size_t> numbers;
    for (const Group& group : groups) {
      at(group.place, [&] {
        if (group.name.empty() || group.name.find_first_of(" \t,[]") != std::string::npos)
          refuse("the name is '{}'; it must be one plain name", group.name.substr(0, 80));
        check_utf8(group.name);
        if (const auto [first, added] = numbers.emplace(lower_case(group.name), numbers.size());
            !added) {
          refuse("switch {} was already defined at {}", group.name, groups[first->second].place);
        }
      });
    }
    for (size_t n = 0; n < groups.size(); ++n) {
      at(groups[n].place, [&] {
        for (const std::string& child : expand_hosts(groups[n].switches)) {
          const auto found = numbers.find(lower_case(child));
          if (found == numbers.end()) refuse("switch {} is not defined anywhere", child);
          add_link(switches_[n].children, found->second);
        }
      });
    }
    // Lower switches first, so that a node belongs to the lowest that lists it.
    for (const size_t n : lowest_first()) at(groups[n].place, [&] { add_nodes(n); });
  }

  Topology to_topology(const SlurmOptions& options) const {
    Topology topology;
    topology.within_host = options.within_host;
    Index fastest = 0;
    std::vector<bool> listed(names_.size());
    for (size_t n = 0; n < groups_.size(); ++n) {
      fastest = std::max(fastest, groups_[n].speed);
      for (const size_t host : switches_[n].hosts) {
        if (!listed[host]) topology.hosts.push_back({names_[host]});
        listed[host] = true;
      }
      // In Slurm, a switch may have the name of a node.
      const std::string& name = groups_[n].name;
      topology.switches.push_back(hosts_.contains(lower_case(name)) ? "switch-" + name : name);
    }
    // LinkSpeed has no unit, so it is taken relative to the highest.
    std::vector<double> speeds;
    speeds.reserve(groups_.size());
    for (const Group& group : groups_) {
      speeds.push_back(
          group.speed > 0 ? static_cast<double>(group.speed) / static_cast<double>(fastest) : 1);
    }
    const std::vector<double> uplinks = uplink_bandwidths(options, speeds);
    const auto [latency, bandwidth] = options.link;
    for (size_t n = 0; n < groups_.size(); ++n) {
      const std::string& name = topology.switches[n];
      for (const size_t host : switches_[n].hosts)
        topology.links.push_back({names_[host], name, {latency, bandwidth * speeds[n]}});
      for (const size_t child : switches_[n].children) {
        topology.links.push_back({topology.switches[child],
                                  name,
                                  {latency, uplinks[child] * slowdown(speeds, child, n)}});
      }
    }
    return topology;
  }

 private:
  struct Switch {
    std::vector<size_t> children;
    std::vector<size_t> hosts;
    size_t seen_from = -1;
  };

  /// Of a link to a switch whose LinkSpeed is lower than that of its child.
  static double slowdown(const std::vector<double>& speeds, size_t child, size_t parent) {
    return std::min(speeds[parent] / speeds[child], 1.0);
  }

  /// For each switch, that of its link to each switch above it. Together they carry what can come
  /// from below, over the oversubscription.
  std::vector<double> uplink_bandwidths(const SlurmOptions& options,
                                        const std::vector<double>& speeds) const {
    std::vector<int> parents(switches_.size());
    for (const Switch& one : switches_) {
      for (const size_t child : one.children) ++parents[child];
    }
    const std::vector<double>& ratios = options.oversubscription;
    std::vector<size_t> levels(switches_.size());
    // A switch with nothing below it has one plain link, and so has one in a loop until its turn.
    std::vector<double> uplinks(switches_.size(), options.link.bandwidth_bytes_per_s);
    for (const size_t n : lowest_first()) {
      double inflow = 0;
      if (const size_t hosts = switches_[n].hosts.size(); hosts > 0)
        inflow = static_cast<double>(hosts) * options.link.bandwidth_bytes_per_s * speeds[n];
      for (const size_t child : switches_[n].children) {
        inflow += uplinks[child] * slowdown(speeds, child, n);
        levels[n] = std::max(levels[n], levels[child] + 1);
      }
      const double ratio = ratios.empty() ? 1 : ratios[std::min(levels[n], ratios.size() - 1)];
      if (inflow > 0) uplinks[n] = inflow / ratio / std::max(parents[n], 1);
    }
    return uplinks;
  }

  void add_link(std::vector<size_t>& ends, size_t end) {
    if (++links_ > kMostEnds)
      fail(ErrorCode::limit_exceeded, "there are more than {} links", kMostEnds);
    ends.push_back(end);
  }

  void spend(size_t steps) {
    if ((steps_ += steps) > kMostSteps)
      fail(ErrorCode::limit_exceeded, "the switches list more than {} names in all", kMostSteps);
  }

  /// Each after its children, unless they form a loop.
  std::vector<size_t> lowest_first() const {
    std::vector<size_t> order;
    std::vector<bool> entered(switches_.size());
    std::vector<std::pair<size_t, size_t>> path;  // A switch, and its next child.
    const auto enter = [&](size_t n) {
      if (!entered[n]) path.emplace_back(n, 0);
      entered[n] = true;
    };
    for (size_t top = 0; top < switches_.size(); ++top) {
      for (enter(top); !path.empty();) {
        const auto [n, next] = path.back();
        ++path.back().second;
        if (next < switches_[n].children.size()) {
          enter(switches_[n].children[next]);
        } else {
          order.push_back(n);
          path.pop_back();
        }
      }
    }
    return order;
  }

  /// Marks the hosts of a switch and of all below it.
  void mark_below(size_t top) {
    for (std::vector<size_t> open = {top}; !open.empty();) {
      Switch& next = switches_[open.back()];
      open.pop_back();
      if (std::exchange(next.seen_from, top) == top) continue;
      spend(next.hosts.size() + next.children.size());
      for (const size_t host : next.hosts) below_[host] = top;
      open.insert(open.end(), next.children.begin(), next.children.end());
    }
  }

  void add_nodes(size_t n) {
    const std::vector<std::string> nodes = expand_hosts(groups_[n].nodes);
    spend(nodes.size());
    if (!nodes.empty()) mark_below(n);
    for (const std::string& node : nodes) {
      const auto [entry, added] = hosts_.try_emplace(lower_case(node), names_.size());
      if (added) {
        names_.push_back(node);
        below_.push_back(-1);
      }
      if (std::exchange(below_[entry->second], n) != n) add_link(switches_[n].hosts, entry->second);
    }
  }

  const std::vector<Group>& groups_;
  std::vector<Switch> switches_;
  std::unordered_map<std::string, size_t> hosts_;
  std::vector<std::string> names_;
  std::vector<size_t> below_;  ///< For each host, the last switch that it was found under.
  size_t links_ = 0;
  size_t steps_ = 0;
};

}  // namespace

Topology to_topology(const SlurmSite& site, const std::string& file, const SlurmOptions& options) {
  const std::vector<Group> for_blocks = at(file, [&] {
    if (site.switches.empty() && site.blocks.empty()) refuse("it defines no switch or block");
    if (!site.switches.empty() && !site.blocks.empty())
      refuse("it has both switches and blocks, which are for different plugins; keep one kind");
    return site.blocks.empty() ? site.blocks : switches_for_blocks(site);
  });
  Topology topology = Tree(site.blocks.empty() ? site.switches : for_blocks).to_topology(options);
  at(file, [&] {
    if (topology.hosts.empty()) refuse("it lists no nodes");
    // Slurm allows trees with no common root.
    topology.unknown_host = Link{};
    topology.validate();
    topology.unknown_host = planning::route_between_islands(topology);
  });
  if (topology.unknown_host) {
    options.note(fmt::format("no switch joins some hosts; between those, {:g} s and {:g} bytes/s",
                             topology.unknown_host->latency_s,
                             topology.unknown_host->bandwidth_bytes_per_s));
  }
  return topology;
}

std::vector<double> parse_oversubscription(std::string_view text) {
  std::vector<double> ratios;
  if (trimmed(text).empty()) return ratios;
  for (const std::string& item : split(text, ",")) {
    const size_t colon = std::min(item.find(':'), item.size());
    const double below = parse_real(item.substr(0, colon)).value_or(0);
    const double above = colon < item.size() ? parse_real(item.substr(colon + 1)).value_or(0) : 1;
    if (!(above > 0 && below >= above && below <= 1e6 * above)) {
      refuse("'{}' is not a ratio from 1 to a million, such as 2 or 3:1, or one for each level",
             text);
    }
    ratios.push_back(below / above);
  }
  return ratios;
}

void refuse_plugin(std::string_view plugin, std::string_view advice) {
  refuse("Slurm's {} plugin has no switches to import; only tree and block topologies are read{}",
         plugin, advice);
}

}  // namespace relayout::formats
