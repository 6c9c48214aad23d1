#pragma once

#include <span>

#include "base/budget.hpp"
#include "base/encoder.hpp"
#include "planning/network/routes.hpp"

namespace relayout::planning {

struct Network;

/// What the ranks of one job share: the links of their hosts, and those between sites. A site is
/// the hosts that hang on the same switches. Each direction of a link counts as a link.
struct Fabric {
  /// All in seconds: for a byte, but for `message_s`.
  struct Host {
    int site = 0;
    double link_s = 0;    ///< To or from another host, on all of its rails together.
    double inside_s = 0;  ///< Between two of its ranks.
    // These are each rank's own work.
    double stay_s = 0;
    double transpose_s = 0;
    double conjugate_s = 0;
    double message_s = 0;
  };

  /// How long one byte keeps a link busy.
  struct Use {
    int link;
    double seconds;
  };

  std::vector<int> host_of_rank;
  std::vector<Host> hosts;
  double pack_s_per_run = 0;
  int sites = 1;
  /// Of parallel links that always carry the same, one stands for all.
  int links = 0;
  // By receiving and then sending site.
  std::vector<double> latencies_s;
  std::vector<size_t> first_use = {0, 0};
  std::vector<Use> uses;

  // These describe it to people, and are left out of the fingerprint.
  bool is_by_pairs = false;  ///< It comes from a pair matrix, so `links` are those of its hosts.
  std::vector<std::string> host_names;
  std::vector<std::string> link_names;

  size_t pair(int from, int to) const { return static_cast<size_t>(to) * sites + from; }
  std::span<const Use> route(int from, int to) const {
    return {uses.data() + first_use[pair(from, to)], uses.data() + first_use[pair(from, to) + 1]};
  }
  const Host& host_of(int rank) const { return hosts[host_of_rank[rank]]; }
  /// 16 bytes, which are the same for jobs on different hosts of the same shape.
  std::string fingerprint() const;
};

/// For a network that was placed on a topology. `listed` is the number of each of its hosts in
/// that, or -1.
Fabric make_fabric(const Routes& routes, const Network& network, std::span<const int> listed,
                   std::vector<std::string>& warnings, const Budget& budget);

/// With no topology: one equal link for each host. With no names, each rank is a host.
Fabric assumed_fabric(std::span<const std::string> hosts, int ranks);

}  // namespace relayout::planning
