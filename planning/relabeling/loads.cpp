#include "planning/relabeling/loads.hpp"

#include <algorithm>
#include <numeric>

#include "base/quantity.hpp"

namespace relayout::planning {

Loads::Loads(const Fabric& fabric)
    : fabric_(fabric),
      between_sites_(fabric.latencies_s.size()),
      of_host_(fabric.hosts.size()),
      of_rank_(fabric.host_of_rank.size()) {}

void Loads::add(const Traffic::Inbox& inbox, int receiver) {
  const int own_host = fabric_.host_of_rank[receiver];
  const Fabric::Host& own = fabric_.hosts[own_host];
  double work = 0;
  for (const int sender : inbox.senders) {
    const Package& package = inbox.by_sender[sender];
    const auto bytes = static_cast<double>(package.bytes);
    const int host = fabric_.host_of_rank[sender];
    const Fabric::Host& other = fabric_.hosts[host];
    work += static_cast<double>(package.transposed_bytes) * own.transpose_s +
            static_cast<double>(package.conjugated_bytes) * own.conjugate_s;
    of_rank_[sender] += static_cast<double>(package.runs) * fabric_.pack_s_per_run;
    if (sender == receiver) {
      work += bytes * own.stay_s;
      continue;
    }
    work += own.message_s;
    of_rank_[sender] += other.message_s;
    if (host == own_host) {
      of_host_[host][2] += bytes;
      latency_s_ = std::max(latency_s_, own.message_s);
    } else {
      of_host_[host][0] += bytes;
      of_host_[own_host][1] += bytes;
      const size_t pair = fabric_.pair(other.site, own.site);
      between_sites_[pair] += bytes;
      latency_s_ = std::max(latency_s_, fabric_.latencies_s[pair]);
    }
  }
  of_rank_[receiver] += work;
}

std::vector<Loads::Load> Loads::all() const {
  std::vector<Load> loads;
  loads.reserve(fabric_.links + 3 * of_host_.size() + of_rank_.size());
  for (int link = 0; link < fabric_.links; ++link) loads.push_back({Kind::link, link, 0});
  for (int to = 0; to < fabric_.sites; ++to) {
    for (int from = 0; from < fabric_.sites; ++from) {
      for (const Fabric::Use& use : fabric_.route(from, to))
        loads[use.link].seconds += use.seconds * between_sites_[fabric_.pair(from, to)];
    }
  }
  for (int n = 0; n < std::ssize(of_host_); ++n) {
    const Fabric::Host& host = fabric_.hosts[n];
    loads.push_back({Kind::out_of_host, n, of_host_[n][0] * host.link_s});
    loads.push_back({Kind::into_host, n, of_host_[n][1] * host.link_s});
    loads.push_back({Kind::inside_host, n, of_host_[n][2] * host.inside_s});
  }
  for (int rank = 0; rank < std::ssize(of_rank_); ++rank)
    loads.push_back({Kind::rank, rank, of_rank_[rank]});
  return loads;
}

double Loads::finishing_time() const {
  return std::ranges::max(all(), {}, &Load::seconds).seconds + latency_s_;
}

std::string Loads::name(const Load& load) const {
  if (load.kind == Kind::link) return lower_case(fabric_.link_names[load.number]);
  if (load.kind == Kind::rank) return fmt::format("the work of rank {}", load.number);
  const std::string host = lower_case(fabric_.host_names[load.number]);
  return (load.kind == Kind::out_of_host ? "out of "
          : load.kind == Kind::into_host ? "into "
                                         : "within ") +
         host;
}

std::vector<Loads> loads_under(std::span<const std::vector<int>> relabelings,
                               const Traffic& traffic, const Fabric& fabric, const Budget& budget,
                               const InboxVisitor& also) {
  std::vector<Loads> loads(relabelings.size(), Loads(fabric));
  Traffic::Inbox inbox;
  for (int label = 0; label < traffic.ranks(); ++label) {
    budget.check_cancelled();
    for (size_t n = 0; n < loads.size(); ++n) {
      const int receiver = relabelings[n][label];
      if (n == 0 || traffic.has_choices())
        traffic.collect(label, receiver, Traffic::runs_at(fabric.pack_s_per_run), inbox);
      loads[n].add(inbox, receiver);
    }
    if (also) also(label, inbox);
  }
  return loads;
}

std::vector<Loads> loads_before_and_after(const std::vector<int>& relabeling,
                                          const Traffic& traffic, const Fabric& fabric,
                                          const Budget& budget, const InboxVisitor& also) {
  std::vector<std::vector<int>> both(std::ranges::is_sorted(relabeling) ? 1 : 2, relabeling);
  std::iota(both.front().begin(), both.front().end(), 0);
  return loads_under(both, traffic, fabric, budget, also);
}

}  // namespace relayout::planning
