#include "planning/tuning/probe_rounds.hpp"

#include <algorithm>
#include <set>

namespace relayout::planning {
namespace {

/// Behind one end of a link.
constexpr size_t kMostHosts = 256;
/// What twice the branches must bring for the link not to count as full.
constexpr double kGrowth = 1.1;
constexpr int kFar = 1 << 30;

}  // namespace

ProbeRounds::ProbeRounds(const Routes& routes, std::vector<bool> present)
    : routes_(routes),
      flows_(routes),
      present_(std::move(present)),
      ports_(present_.size() + routes.topology().switches.size()),
      heights_(ports_.size(), kFar),
      bandwidths_(routes.ends().size()),
      unfilled_(bandwidths_.size()) {
  std::vector<int> open;
  for (int host = 0; host < std::ssize(present_); ++host) {
    if (present_[host]) heights_[open.emplace_back(host)] = 0;
  }
  for (size_t n = 0; n < open.size(); ++n) {
    for (const auto& [way, to] : flows_.ports(open[n])) {
      if (flows_.is_host(to) || heights_[to] != kFar) continue;
      heights_[to] = heights_[open[n]] + 1;
      open.push_back(to);
    }
  }
  for (const int vertex : open) {
    std::map<int, std::vector<int>> upwards;
    for (const Flows::Port& port : flows_.ports(vertex)) {
      if (heights_[port.to] == kFar) continue;
      ports_[vertex].push_back(port);
      if (std::pair(heights_[vertex], vertex) < std::pair(heights_[port.to], port.to))
        upwards[port.to].push_back(port.way);
    }
    std::ranges::stable_sort(ports_[vertex], {},
                             [&](const auto& port) { return heights_[port.to]; });
    for (auto& [to, ways] : upwards)
      waiting_.push_back({std::move(ways), heights_[vertex], flows_.is_host(vertex) ? 1 : 2});
  }
}

std::array<ProbeRounds::Reach, 2> ProbeRounds::reach(const Trial& trial,
                                                     const std::vector<bool>& busy) const {
  const int way = trial.ways.front();
  const std::array ends = {routes_.ends()[way / 2][way % 2], routes_.ends()[way / 2][1 - way % 2]};
  std::set<int> seen(ends.begin(), ends.end());
  std::array<Reach, 2> sides;
  for (const int side : {0, 1}) {
    Reach& found = sides[side];
    // Each with its hops from the link. Senders use the ways towards it.
    std::vector<std::pair<int, int>> open = {{ends[side], 0}};
    for (size_t n = 0; n < open.size() && found.hosts.size() < kMostHosts; ++n) {
      const auto [vertex, hops] = open[n];
      if (flows_.is_host(vertex)) {
        found.hosts.push_back(vertex);
        found.hops += hops;
        continue;
      }
      // Up only if nothing else is left, so that a trial stays within its own part of a tree.
      const std::vector<Flows::Port>& ports = ports_[vertex];
      const bool may_rise = trial.branches > std::ssize(ports);
      int taken = 0;
      for (const auto& [away, to] : ports) {
        if (taken == trial.branches || (taken > 1 && !may_rise && heights_[to] > heights_[vertex]))
          break;
        if (busy[away ^ (1 - side)] || !seen.insert(to).second) continue;
        open.emplace_back(to, hops + 1);
        ++taken;
      }
    }
  }
  return sides;
}

double ProbeRounds::capacity(const std::vector<int>& hosts) const {
  double sum = 0;
  for (const int host : hosts) {
    for (const Flows::Port& port : ports_[host]) sum += bandwidths_[port.way / 2];
  }
  return sum;
}

bool ProbeRounds::start(Trial trial, std::vector<bool>& busy, std::vector<Flow>& flows) {
  const auto size = [](const std::array<Reach, 2>& sides) {
    return std::pair(sides[0].hosts.size() + sides[1].hosts.size(), sides[0].hops + sides[1].hops);
  };
  if (busy[trial.ways.front()]) return false;
  const auto best = size(reach(trial, std::vector<bool>(busy.size())));
  // Each is tried twice at least, as one stall would spoil a single trial.
  if (best.first == trial.hosts && trial.branches > 4) return true;
  const std::array<Reach, 2> sides = reach(trial, busy);
  if (size(sides) != best) return false;
  trial.hosts = best.first;
  const std::vector<int>& senders = sides[0].hosts;
  const std::vector<int>& receivers = sides[1].hosts;
  if (senders.empty() || receivers.empty()) return true;

  Running running = {
      std::move(trial), flows.size(), {}, std::min(capacity(senders), capacity(receivers))};
  std::vector<Flow> own;
  for (size_t n = 0; n < std::max(senders.size(), receivers.size()); ++n) {
    const Flow flow = {senders[n % senders.size()], receivers[n % receivers.size()]};
    flows_.aim_at(flow.to);
    std::map<int, double> parts;
    for (const auto& [way, part] : flows_.from(flow.from)) parts[way] = part;
    if (std::ranges::none_of(running.trial.ways, [&](int way) { return parts.contains(way); }))
      continue;
    if (std::ranges::any_of(parts, [&](const auto& part) { return busy[part.first]; }))
      return false;
    own.push_back(flow);
    running.parts.push_back(std::move(parts));
  }
  for (const auto& parts : running.parts) {
    for (const auto& [way, part] : parts) busy[way] = true;
  }
  flows.insert(flows.end(), own.begin(), own.end());
  if (!own.empty()) running_.push_back(std::move(running));
  return true;
}

std::vector<ProbeRounds::Flow> ProbeRounds::next() {
  std::vector<Flow> flows;
  std::vector<bool> busy(2 * bandwidths_.size());
  // Trials of one kind fit together best.
  const auto kind = [](const Trial& trial) { return std::pair(trial.height, trial.branches); };
  while (flows.empty() && !waiting_.empty()) {
    const auto now = kind(std::ranges::min(waiting_, {}, kind));
    for (Trial& trial : std::exchange(waiting_, {})) {
      if (kind(trial) != now || !start(trial, busy, flows)) waiting_.push_back(std::move(trial));
    }
  }
  return flows;
}

void ProbeRounds::report(std::span<const double> rates) {
  for (auto& [trial, first_flow, parts, most_rate] : std::exchange(running_, {})) {
    double total = 0;
    for (const int way : trial.ways) {
      double rate = 0;
      for (size_t n = 0; n < parts.size(); ++n) rate += rates[first_flow + n] * parts[n][way];
      bandwidths_[way / 2] = std::max(bandwidths_[way / 2], rate);
      total += rate;
    }
    for (const int way : trial.ways)
      unfilled_[way / 2] = trial.height > 0 && kGrowth * std::max(total, trial.rate) >= most_rate;
    if (total <= kGrowth * std::exchange(trial.rate, total)) continue;
    trial.branches *= 2;
    waiting_.push_back(std::move(trial));
  }
}

double ProbeRounds::latency(Flow flow) {
  flows_.aim_at(flow.to);
  double seconds = 0;
  for (const auto& [way, part] : flows_.from(flow.from))
    seconds += part * flows_.link(way).latency_s;
  return seconds;
}

}  // namespace relayout::planning
