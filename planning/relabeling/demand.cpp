#include "planning/relabeling/demand.hpp"

#include <algorithm>

namespace relayout::planning {

Demand::Demand(const Fabric& fabric, const Budget& budget)
    : fabric_(fabric),
      budget_(budget),
      sites_(fabric.sites),
      memory_bytes_(std::ssize(fabric.host_of_rank) * fabric.sites * Index{sizeof(float)}),
      seat_of_rank_(fabric.host_of_rank.size()),
      labels_(seat_of_rank_.size()),
      host_bytes_(fabric.hosts.size()),
      rows_(seat_of_rank_.size()) {
  const int ranks = static_cast<int>(seat_of_rank_.size());
  Budget::check(memory_bytes_, budget.memory_bytes, "bytes of memory");
  by_site_.resize(ranks * sites_);
  for (int rank = 0; rank < ranks; ++rank) seats_.push_back({rank, fabric.host_of_rank[rank]});
  std::ranges::stable_sort(seats_, {}, [&](const Seat& seat) {
    return std::pair(fabric.hosts[seat.host].site, seat.host);
  });
  for (int seat = 0; seat < ranks; ++seat) seat_of_rank_[seats_[seat].rank] = seat;
}

void Demand::add(int label, const Traffic::Inbox& inbox, const Arrivals& arrivals) {
  const Index ranks = std::ssize(seats_);
  Row& row = rows_[label];
  const Index count = std::ssize(inbox.senders);
  const bool dense = 2 * count > ranks;
  Budget::check(memory_bytes_ += 4 * (dense ? ranks : 2 * count), budget_.memory_bytes,
                "bytes of memory");
  row.bytes.resize(dense ? ranks : count);
  if (!dense) row.seats.reserve(count);
  labels_[label] = {static_cast<double>(arrivals.total.bytes), static_cast<double>(count),
                    static_cast<double>(arrivals.total.transposed_bytes),
                    static_cast<double>(arrivals.total.conjugated_bytes)};
  for (const int host : arrivals.hosts) {
    const auto bytes = static_cast<float>(arrivals.by_host[host].bytes);
    host_bytes_[host] += bytes;
    by_site_[label * sites_ + fabric_.hosts[host].site] += bytes;
  }
  for (const int sender : inbox.senders) {
    if (dense) row.bytes[seat_of_rank_[sender]] = static_cast<float>(inbox.by_sender[sender].bytes);
    if (!dense) row.seats.push_back(seat_of_rank_[sender]);
  }
  std::sort(row.seats.begin(), row.seats.end());
  for (size_t n = 0; n < row.seats.size(); ++n)
    row.bytes[n] = static_cast<float>(inbox.by_sender[seats_[row.seats[n]].rank].bytes);
}

void Demand::add(std::span<const Sending> sending) {
  for (Seat& seat : seats_) seat.work_s = sending[seat.rank].seconds(fabric_, seat.rank);
}

void Demand::by_seat(int label, int first, std::span<float> bytes) const {
  const Row& row = rows_[label];
  if (row.seats.size() < row.bytes.size()) {
    std::copy_n(row.bytes.begin() + first, bytes.size(), bytes.begin());
    return;
  }
  std::ranges::fill(bytes, 0.F);
  for (auto seat = std::ranges::lower_bound(row.seats, first);
       seat != row.seats.end() && *seat - first < std::ssize(bytes); ++seat) {
    bytes[*seat - first] = row.bytes[seat - row.seats.begin()];
  }
}

}  // namespace relayout::planning
