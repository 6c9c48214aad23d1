#include "planning/relabeling/loads.hpp"

#include <algorithm>

#include "base/quantity.hpp"

namespace relayout::planning {

Loads::Loads(const Fabric& fabric)
    : fabric_(&fabric),
      between_sites_(fabric.latencies_s.size()),
      of_host_(fabric.hosts.size()),
      of_rank_(fabric.host_of_rank.size()) {}

void Loads::add(const Arrivals& arrivals, int receiver, Index own_bytes) {
  const int own_host = fabric_->host_of_rank[receiver];
  const Fabric::Host& own = fabric_->hosts[own_host];
  for (const int host : arrivals.hosts) {
    if (host == own_host) continue;
    const auto bytes = static_cast<double>(arrivals.by_host[host].bytes);
    of_host_[host][0] += bytes;
    of_host_[own_host][1] += bytes;
    const size_t pair = fabric_->pair(fabric_->hosts[host].site, own.site);
    between_sites_[pair] += bytes;
    latency_s_ = std::max(latency_s_, fabric_->latencies_s[pair]);
  }
  const Index inside = arrivals.by_host[own_host].bytes - own_bytes;
  of_host_[own_host][2] += static_cast<double>(inside);
  if (inside > 0) latency_s_ = std::max(latency_s_, own.message_s);
  // A package that stays is neither sent nor received.
  const Index messages = arrivals.messages - (own_bytes > 0 ? 2 : 0);
  of_rank_[receiver] += static_cast<double>(messages) * own.message_s +
                        static_cast<double>(own_bytes) * own.stay_s +
                        static_cast<double>(arrivals.total.transposed_bytes) * own.transpose_s +
                        static_cast<double>(arrivals.total.conjugated_bytes) * own.conjugate_s;
}

void Loads::add(std::span<const Sending> sending) {
  for (int rank = 0; rank < std::ssize(sending); ++rank)
    of_rank_[rank] += sending[rank].seconds(*fabric_, rank);
}

std::vector<Loads::Load> Loads::all() const {
  std::vector<Load> loads;
  loads.reserve(fabric_->links + 3 * of_host_.size() + of_rank_.size());
  for (int link = 0; link < fabric_->links; ++link) loads.push_back({Kind::link, link, 0});
  for (int to = 0; to < fabric_->sites; ++to) {
    for (int from = 0; from < fabric_->sites; ++from) {
      for (const Fabric::Use& use : fabric_->route(from, to))
        loads[use.link].seconds += use.seconds * between_sites_[fabric_->pair(from, to)];
    }
  }
  for (int n = 0; n < std::ssize(of_host_); ++n) {
    const Fabric::Host& host = fabric_->hosts[n];
    loads.push_back({Kind::out_of_host, n, of_host_[n][0] * host.link_s});
    loads.push_back({Kind::into_host, n, of_host_[n][1] * host.link_s});
    loads.push_back({Kind::inside_host, n, of_host_[n][2] * host.inside_s});
  }
  for (int rank = 0; rank < std::ssize(of_rank_); ++rank)
    loads.push_back({Kind::rank, rank, of_rank_[rank]});
  return loads;
}

Loads::Load Loads::busiest() const { return std::ranges::max(all(), {}, &Load::seconds); }

double Loads::finishing_time() const { return busiest().seconds + latency_s_; }

Bottleneck Loads::bottleneck() const {
  switch (busiest().kind) {
    case Kind::link:
      return fabric_->is_by_pairs ? Bottleneck::host_link : Bottleneck::switch_link;
    case Kind::inside_host:
      return Bottleneck::within_host;
    case Kind::rank:
      return Bottleneck::rank;
    default:
      return Bottleneck::host_link;
  }
}

std::string Loads::name(const Load& load) const {
  if (load.kind == Kind::link) return lower_case(fabric_->link_names[load.number]);
  if (load.kind == Kind::rank) return fmt::format("the work of rank {}", load.number);
  const std::string host = lower_case(fabric_->host_names[load.number]);
  return (load.kind == Kind::out_of_host ? "out of "
          : load.kind == Kind::into_host ? "into "
                                         : "within ") +
         host;
}

}  // namespace relayout::planning
