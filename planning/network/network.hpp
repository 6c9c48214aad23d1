#pragma once

#include <cstdint>
#include <relayout/topology.hpp>
#include <span>

#include "base/budget.hpp"
#include "base/encoder.hpp"
#include "planning/network/fabric.hpp"

namespace relayout::planning {

/// A topology as the ranks of one job see it. It holds no names, and numbers hosts and links by
/// first use, so jobs on different hosts of the same shape have equal networks.
struct Network {
  struct Host {
    Link within_rank;
    double transpose_s_per_byte;
    double conjugate_s_per_byte;
  };

  std::vector<int> host_of_rank;
  std::vector<Host> hosts;
  std::vector<Link> links;
  /// By sending and receiving host, an index into `links`. The diagonal joins two ranks of a host.
  std::vector<std::uint32_t> routes;
  double pack_s_per_run = 0;
  /// What the routes share. It is not encoded, as the sum of the packages' costs does not see it.
  std::shared_ptr<const Fabric> fabric;

  std::uint32_t route(int from, int to) const { return routes[from * hosts.size() + to]; }
  /// True if a transposed package can cost more or less than a copied one.
  bool costs_ops() const;
  void encode(Encoder& encoder) const;
};

struct Placement {
  Network network;
  std::vector<std::string> warnings;  ///< About hosts that the topology does not list or join.
};

/// The higher latency with the lower bandwidth.
Link worst_of(const Link& one, const Link& other);

/// Throws `Error` unless a job may have this many ranks.
void validate_rank_count(int ranks);
/// Throws `Error` unless there is no name, or one for each rank.
void validate_host_count(std::span<const std::string> hosts, int ranks);

/// Places ranks on a valid topology. With no `hosts`, they fill its hosts evenly and in order.
Placement place(const Topology& topology, std::span<const std::string> hosts, int ranks,
                const Budget& budget = {});
Placement place(const Routes& routes, std::span<const std::string> hosts, int ranks,
                const Budget& budget = {});

/// If some hosts of a graph have no route between them, a guess at one: the worst that there is.
std::optional<Link> route_between_islands(const Topology& topology);

void encode(const Topology& topology, Encoder& encoder);

}  // namespace relayout::planning
