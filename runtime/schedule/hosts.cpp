#include "runtime/schedule/hosts.hpp"

#include <algorithm>
#include <numeric>

namespace relayout::runtime {

Hosts::Hosts(std::vector<int> host_of_rank)
    : host_of_rank_(std::move(host_of_rank)),
      lined_up_(host_of_rank_.size()),
      places_(host_of_rank_.size()),
      starts_(std::ranges::max(host_of_rank_) + 2) {
  for (const int host : host_of_rank_) ++starts_[host + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<int> next = starts_;
  for (int rank = 0; rank < std::ssize(places_); ++rank)
    lined_up_[places_[rank] = next[of(rank)]++] = rank;
  for (int host = 0; host < count(); ++host) {
    const Index senders =
        takes_parcels(host) ? std::ssize(places_) - std::ssize(ranks_on(host)) : 0;
    parcel_count_ += senders;
    far_pair_count_ += senders * std::ssize(ranks_on(host));
  }
}

Hosts::Delivery Hosts::delivery(int sender, int host) const {
  const int couriers = static_cast<int>(ranks_on(host).size());
  const int number = places_[sender] - (places_[sender] < starts_[host] ? 0 : couriers);
  return {number % couriers, number / couriers};
}

int Hosts::sender(Delivery delivery, int host) const {
  const int couriers = static_cast<int>(ranks_on(host).size());
  const int number = delivery.slot * couriers + delivery.courier;
  const int place = number + (number < starts_[host] ? 0 : couriers);
  return place < std::ssize(lined_up_) ? lined_up_[place] : -1;
}

}  // namespace relayout::runtime
