#pragma once

#include <span>

#include "base/budget.hpp"
#include "planning/network/routes.hpp"

namespace relayout::planning {

/// The part of a flow that crosses one link of a topology in one direction.
struct Crossing {
  int way;  ///< Twice the link's number, plus one if it is crossed from `to` to `from`.
  double part;
};

/// How bytes from one host to another spread over a graph. They take all routes of the least
/// latency and then the fewest hops, each in proportion to what it can carry.
class Flows {
 public:
  /// A link as seen from one of its ends.
  struct Port {
    int way;  ///< Away from that end.
    int to;
  };

  explicit Flows(const Routes& routes);

  std::span<const Port> ports(int vertex) const { return ports_[vertex]; }
  const Link& link(int way) const { return topology_.links[way / 2].link; }
  bool is_host(int vertex) const { return vertex < std::ssize(topology_.hosts); }
  /// "from -> to".
  std::string name(int way) const;

  /// Sets the receiver for `from`.
  void aim_at(int host);
  /// From a host, or from a switch. Empty if there is no route. From the receiver itself, the flow
  /// goes to its nearest switches and back. Valid until the next call.
  const std::vector<Crossing>& from(int vertex);

  /// The links that all calls have looked at.
  Index steps() const { return steps_; }

 private:
  struct Distance {
    double latency_s = std::numeric_limits<double>::infinity();
    int hops = 0;
  };
  struct Step {
    Port port;
    double capacity;
  };

  /// The ports that start the best routes, and how far those are.
  Distance best_steps(int vertex, std::vector<Step>& steps);

  const Topology& topology_;
  std::vector<std::vector<Port>> ports_;
  int target_ = -1;
  // For the receiver and each switch.
  std::vector<Distance> distances_;
  std::vector<double> capacities_;
  std::vector<std::vector<Step>> onward_;
  std::vector<int> reached_;

  std::vector<double> arriving_;
  std::vector<Crossing> crossings_;
  Index steps_ = 0;
};

}  // namespace relayout::planning
