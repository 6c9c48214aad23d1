#pragma once

#include <span>
#include <vector>

#include "planning/layout/axis.hpp"

namespace relayout::runtime {

/// Which ranks share a host. Hosts are numbered from 0, in the order of their lowest ranks.
class Hosts {
 public:
  Hosts() = default;
  explicit Hosts(std::vector<int> host_of_rank);

  int count() const { return static_cast<int>(starts_.size()) - 1; }
  std::span<const int> of_ranks() const { return host_of_rank_; }
  int of(int rank) const { return host_of_rank_[rank]; }
  /// A host's ranks, in rising order.
  std::span<const int> ranks_on(int host) const {
    return std::span(lined_up_).subspan(starts_[host], starts_[host + 1] - starts_[host]);
  }
  int place_on_host(int rank) const { return places_[rank] - starts_[of(rank)]; }

  // A *parcel* is one message with a rank's small packages for all the ranks of another host. One
  // of those ranks, its *courier*, receives it into shared memory, where the others read it.

  /// A rank that is alone on its host would gain nothing.
  bool takes_parcels(int host) const { return ranks_on(host).size() > 1; }
  /// How many parcels all ranks together send in one exchange.
  Index parcel_count() const { return parcel_count_; }
  /// The packages that those could hold.
  Index far_pair_count() const { return far_pair_count_; }

  struct Delivery {
    int courier;  ///< Its place on its host.
    int slot;     ///< The parcel's place in the courier's inbox.
  };
  /// The senders are dealt out to the host's ranks in turn.
  Delivery delivery(int sender, int host) const;
  /// Whose parcel that is, or -1 past the last.
  int sender(Delivery delivery, int host) const;

 private:
  std::vector<int> host_of_rank_;
  std::vector<int> lined_up_;      ///< The ranks, host by host.
  std::vector<int> places_;        ///< Where each rank is in `lined_up_`.
  std::vector<int> starts_ = {0};  ///< Where each host begins in `lined_up_`, and then the end.
  Index parcel_count_ = 0;
  Index far_pair_count_ = 0;
};

}  // namespace relayout::runtime
