#pragma once

#include "planning/packages/traffic.hpp"

namespace relayout::planning {

/// All that one rank sends, over all labels. A package that stays on the rank counts too.
struct Sending {
  double seconds(const Fabric& fabric, int rank) const {
    return static_cast<double>(messages) * fabric.host_of(rank).message_s +
           static_cast<double>(runs) * fabric.pack_s_per_run;
  }

  Index messages = 0;
  Index runs = 0;
};

/// The packages for one label, added up by the host that sends them. Links see only these sums.
struct Arrivals {
  struct FromHost {
    Index bytes = 0;
    Index messages = 0;
  };

  /// Replaces the sums, and adds each package to its sender in `sending`.
  void add_up(const Traffic::Inbox& inbox, const Fabric& fabric, std::span<Sending> sending);

  std::vector<int> hosts;  ///< Those that send something.
  std::vector<FromHost> by_host;
  Package total;
  Index messages = 0;
};

}  // namespace relayout::planning
