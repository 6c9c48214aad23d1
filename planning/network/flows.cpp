#include "planning/network/flows.hpp"

#include <cmath>
#include <queue>

namespace relayout::planning {
namespace {

/// Sums of the same latencies in another order differ by this much.
constexpr double kSameLatency = 1e-9;
/// Stands in for an infinite bandwidth, so that shares stay numbers.
constexpr double kWidest = 1e30;

}  // namespace

Flows::Flows(const Routes& routes)
    : topology_(routes.topology()),
      ports_(topology_.hosts.size() + topology_.switches.size()),
      distances_(ports_.size()),
      capacities_(ports_.size()),
      onward_(ports_.size()),
      arriving_(ports_.size()) {
  for (int way = 0; way < 2 * std::ssize(routes.ends()); ++way) {
    const std::array<int, 2>& ends = routes.ends()[way / 2];
    ports_[ends[way % 2]].push_back({way, ends[1 - way % 2]});
  }
}

std::string Flows::name(int way) const {
  const Topology::Connection& joined = topology_.links[way / 2];
  return way % 2 == 0 ? joined.from + " -> " + joined.to : joined.to + " -> " + joined.from;
}

Flows::Distance Flows::best_steps(int vertex, std::vector<Step>& steps) {
  Distance best;
  steps.clear();
  steps_ += std::ssize(ports_[vertex]);
  for (const Port& port : ports_[vertex]) {
    // Only what is settled has a capacity, and of the hosts only the receiver is.
    if (capacities_[port.to] == 0 || port.to == vertex) continue;
    const Distance distance = {distances_[port.to].latency_s + link(port.way).latency_s,
                               distances_[port.to].hops + 1};
    const bool as_far =
        std::abs(distance.latency_s - best.latency_s) <= kSameLatency * distance.latency_s;
    if (as_far ? distance.hops > best.hops : distance.latency_s > best.latency_s) continue;
    if (!as_far || distance.hops < best.hops) {
      best = distance;
      steps.clear();
    }
    steps.push_back({port, std::min(link(port.way).bandwidth_bytes_per_s, capacities_[port.to])});
  }
  return best;
}

void Flows::aim_at(int host) {
  for (const int vertex : std::exchange(reached_, {host})) capacities_[vertex] = 0;
  target_ = host;
  distances_[host] = {0, 0};
  capacities_[host] = kWidest;
  using Entry = std::tuple<double, int, int>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
  const auto offer_neighbours = [&](int vertex) {
    for (const Port& port : ports_[vertex]) {
      if (is_host(port.to) || capacities_[port.to] > 0) continue;
      open.emplace(distances_[vertex].latency_s + link(port.way).latency_s,
                   distances_[vertex].hops + 1, port.to);
    }
  };
  for (offer_neighbours(host); !open.empty();) {
    const int vertex = std::get<2>(open.top());
    open.pop();
    if (capacities_[vertex] > 0) continue;
    distances_[vertex] = best_steps(vertex, onward_[vertex]);
    for (const Step& step : onward_[vertex]) capacities_[vertex] += step.capacity;
    reached_.push_back(vertex);
    offer_neighbours(vertex);
  }
}

const std::vector<Crossing>& Flows::from(int vertex) {
  crossings_.clear();
  std::vector<Step> first;
  best_steps(vertex, first);
  // Every step is one hop nearer, so a switch has all of its flow when its turn comes.
  std::vector<int> turns;
  const auto spread = [&](const std::vector<Step>& steps, double flow) {
    double total = 0;
    for (const Step& step : steps) total += step.capacity;
    for (const auto& [port, capacity] : steps) {
      crossings_.push_back({port.way, flow * capacity / total});
      if (port.to == target_) continue;
      if (arriving_[port.to] == 0) turns.push_back(port.to);
      arriving_[port.to] += crossings_.back().part;
    }
  };
  spread(first, 1);
  for (size_t n = 0; n < turns.size(); ++n)  // NOLINT(modernize-loop-convert): it grows.
    spread(onward_[turns[n]], std::exchange(arriving_[turns[n]], 0));
  steps_ += std::ssize(crossings_);
  return crossings_;
}

}  // namespace relayout::planning
