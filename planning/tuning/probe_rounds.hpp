#pragma once

#include <map>

#include "planning/network/flows.hpp"

namespace relayout::planning {

/// Chooses flows that fill the links of a graph, several links at a time.
///
/// A link is tried with flows from two branches at each switch, then four, and so on, until more
/// flows bring no more bytes or there are no more. Trials of one round share no link. A host's own
/// link starts with one flow to a neighbour, as bytes that queue at a slow uplink arrive late.
class ProbeRounds {
 public:
  struct Flow {
    int from;  ///< Hosts of the topology.
    int to;
    bool operator==(const Flow&) const = default;
  };

  /// `present` tells which of the topology's hosts can take part.
  ProbeRounds(const Routes& routes, std::vector<bool> present);

  /// Empty when all is done.
  std::vector<Flow> next();
  /// The bytes a second of each flow of that round.
  void report(std::span<const double> rates);

  /// For each link of the topology, the most that it has carried, or 0.
  const std::vector<double>& bandwidths() const { return bandwidths_; }
  /// For each link, true if the hosts behind it could bring no more, so that it may be faster.
  const std::vector<bool>& unfilled() const { return unfilled_; }
  /// The latency that the topology gives a flow.
  double latency(Flow flow);

 private:
  struct Trial {
    std::vector<int> ways;  ///< Of the links between two neighbours.
    int height;             ///< The hops from their lower end to a host.
    int branches;
    size_t hosts = 0;  ///< That the last trial had.
    double rate = 0;
  };
  struct Reach {
    std::vector<int> hosts;
    int hops = 0;
  };
  struct Running {
    Trial trial;
    size_t first_flow;
    std::vector<std::map<int, double>> parts;  ///< For each flow, by way.
    double most_rate = 0;  ///< That the own links of its senders, and of its receivers, can carry.
  };

  /// Hosts behind both ends, by way of links that are not `busy`.
  std::array<Reach, 2> reach(const Trial& trial, const std::vector<bool>& busy) const;
  /// What the links of these hosts have carried.
  double capacity(const std::vector<int>& hosts) const;
  /// False if it must wait for another round.
  bool start(Trial trial, std::vector<bool>& busy, std::vector<Flow>& flows);

  const Routes& routes_;
  Flows flows_;
  std::vector<bool> present_;
  /// Of each host and switch, those that lead to the nearest hosts first.
  std::vector<std::vector<Flows::Port>> ports_;
  std::vector<int> heights_;  ///< Their hops to the nearest host.
  std::vector<Trial> waiting_;
  std::vector<Running> running_;
  std::vector<double> bandwidths_;
  std::vector<bool> unfilled_;
};

}  // namespace relayout::planning
