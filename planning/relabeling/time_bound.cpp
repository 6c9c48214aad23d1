// Each load is made as small as any relabeling could make it, if nothing else mattered. The largest
// of those is a bound on all.

#include "planning/relabeling/time_bound.hpp"

#include <algorithm>
#include <map>
#include <queue>

namespace relayout::planning {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();

/// The sum of the least few of all numbers that it is given.
class LeastSum {
 public:
  explicit LeastSum(size_t count) : count_(count) {}

  void add(double value) {
    if (count_ == 0 || (kept_.size() == count_ && value >= kept_.top())) return;
    kept_.push(value);
    if (kept_.size() > count_) kept_.pop();
  }

  double sum() && {
    double total = 0;
    for (; !kept_.empty(); kept_.pop()) total += kept_.top();
    return total;
  }

 private:
  size_t count_;
  std::priority_queue<double> kept_;
};

/// A link that all bytes from some sites to some others keep busy, for at least `seconds` each.
struct Cut {
  std::vector<int> senders;
  size_t receiving_ranks = 0;
  double seconds = kNever;
};

std::vector<Cut> find_cuts(const Fabric& fabric) {
  std::vector<size_t> ranks_of_site(fabric.sites);
  for (const int host : fabric.host_of_rank) ++ranks_of_site[fabric.hosts[host].site];
  std::vector<Cut> cuts(fabric.links);
  std::vector<std::vector<int>> senders(fabric.links);
  for (int to = 0; to < fabric.sites; ++to) {
    for (int from = 0; from < fabric.sites; ++from) {
      for (const Fabric::Use& use : fabric.route(from, to)) {
        senders[use.link].push_back(from);
        cuts[use.link].seconds = std::min(cuts[use.link].seconds, use.seconds);
      }
    }
    // The first receiver fixes the senders, and those count that have them all.
    for (int link = 0; link < fabric.links; ++link) {
      Cut& cut = cuts[link];
      if (cut.senders.empty()) cut.senders = senders[link];
      if (!senders[link].empty() && std::ranges::includes(senders[link], cut.senders))
        cut.receiving_ranks += ranks_of_site[to];
      senders[link].clear();
    }
  }
  std::erase_if(cuts, [](const Cut& cut) { return cut.receiving_ranks == 0; });
  return cuts;
}

/// The two ways between some sites and all others. Labels that lighten the way out burden the way
/// in, so a weighted mean of the two can be above what either has at the least.
class Border {
 public:
  Border(size_t cut, const Cut& out, const Cut& in)
      : cut_(cut),
        out_s_(out.seconds),
        in_s_(in.seconds),
        sums_(kWeights.size(), LeastSum(in.receiving_ranks)) {}

  size_t cut() const { return cut_; }

  void add(double from_inside, double total) {
    sent_ += from_inside;
    for (size_t n = 0; n < kWeights.size(); ++n)
      sums_[n].add((1 - kWeights[n]) * (total - from_inside) * in_s_ -
                   kWeights[n] * from_inside * out_s_);
  }

  double bound() && {
    double best = 0;
    for (size_t n = 0; n < kWeights.size(); ++n)
      best = std::max(best, kWeights[n] * sent_ * out_s_ + std::move(sums_[n]).sum());
    return best;
  }

 private:
  /// Of the way out.
  static constexpr std::array kWeights = {0.25, 0.5, 0.67, 0.75, 0.87, 0.94, 0.98};

  size_t cut_;
  double out_s_;
  double in_s_;
  double sent_ = 0;
  std::vector<LeastSum> sums_;
};

std::vector<int> other_sites(const std::vector<int>& sites, int all) {
  std::vector<int> others;
  for (int site = 0; site < all; ++site) {
    if (!std::ranges::binary_search(sites, site)) others.push_back(site);
  }
  return others;
}

std::vector<Border> find_borders(const std::vector<Cut>& cuts, const Fabric& fabric) {
  std::map<std::vector<int>, std::vector<size_t>> by_senders;
  for (size_t n = 0; n < cuts.size(); ++n) by_senders[cuts[n].senders].push_back(n);
  std::vector<Border> borders;
  for (size_t n = 0; n < cuts.size(); ++n) {
    const auto opposite = by_senders.find(other_sites(cuts[n].senders, fabric.sites));
    if (opposite == by_senders.end()) continue;
    for (const size_t in : opposite->second) {
      if (cuts[n].receiving_ranks + cuts[in].receiving_ranks != fabric.host_of_rank.size())
        continue;
      borders.emplace_back(n, cuts[n], cuts[in]);
      break;
    }
  }
  return borders;
}

}  // namespace

class TimeBound::Sums {
 public:
  explicit Sums(const Fabric& fabric)
      : fabric_(fabric),
        cuts_(find_cuts(fabric)),
        borders_(find_borders(cuts_, fabric)),
        from_cut_(cuts_.size()),
        from_host_(fabric.hosts.size()),
        from_site_(fabric.sites) {
    std::vector<size_t> ranks(fabric.hosts.size());
    for (const int host : fabric.host_of_rank) ++ranks[host];
    for (const size_t count : ranks) hosts_.push_back({LeastSum(count), LeastSum(count)});
    for (Cut& cut : cuts_) {
      crossing_.emplace_back(cut.receiving_ranks);
      // The shorter of a list and its complement.
      inverted_.push_back(2 * std::ssize(cut.senders) > fabric.sites);
      if (inverted_.back()) cut.senders = other_sites(cut.senders, fabric.sites);
    }
  }

  void add(const Arrivals& arrivals) {
    std::ranges::fill(from_host_, 0);
    std::ranges::fill(from_site_, 0);
    for (const int host : arrivals.hosts) {
      from_host_[host] = static_cast<double>(arrivals.by_host[host].bytes);
      from_site_[fabric_.hosts[host].site] += from_host_[host];
    }
    const auto total = static_cast<double>(arrivals.total.bytes);
    const auto transposed = static_cast<double>(arrivals.total.transposed_bytes);
    const auto messages = static_cast<double>(std::max<Index>(arrivals.messages - 1, 0));
    double best_home = kNever;
    for (size_t n = 0; n < hosts_.size(); ++n) {
      const Fabric::Host& host = fabric_.hosts[n];
      hosts_[n].sent += from_host_[n];
      hosts_[n].minus_kept.add(-from_host_[n]);
      hosts_[n].received.add(total - from_host_[n]);
      best_home =
          std::min(best_home, std::max((total - from_host_[n]) * host.link_s,
                                       messages * host.message_s + transposed * host.transpose_s));
    }
    bound_ = std::max(bound_, best_home);
    between_hosts_ += total - std::ranges::max(from_host_);
    for (size_t n = 0; n < cuts_.size(); ++n) {
      double bytes = 0;
      for (const int site : cuts_[n].senders) bytes += from_site_[site];
      from_cut_[n] = inverted_[n] ? total - bytes : bytes;
      crossing_[n].add(from_cut_[n]);
    }
    for (Border& border : borders_) border.add(from_cut_[border.cut()], total);
  }

  double finish(std::span<const Sending> sending) && {
    double bandwidth = 0;
    for (size_t n = 0; n < hosts_.size(); ++n) {
      auto& [minus_kept, received, sent] = hosts_[n];
      const double bytes = std::max(sent + std::move(minus_kept).sum(), std::move(received).sum());
      bound_ = std::max(bound_, bytes * fabric_.hosts[n].link_s);
      bandwidth += 1 / fabric_.hosts[n].link_s;
    }
    bound_ = std::max(bound_, between_hosts_ / bandwidth);
    for (size_t n = 0; n < cuts_.size(); ++n)
      bound_ = std::max(bound_, std::move(crossing_[n]).sum() * cuts_[n].seconds);
    for (Border& border : borders_) bound_ = std::max(bound_, std::move(border).bound());
    for (int rank = 0; rank < std::ssize(sending); ++rank) {
      bound_ =
          std::max(bound_, sending[rank].seconds(fabric_, rank) - fabric_.host_of(rank).message_s);
    }
    return bound_;
  }

 private:
  /// Over the best labels that its ranks could take.
  struct Host {
    LeastSum minus_kept;
    LeastSum received;
    double sent = 0;
  };

  const Fabric& fabric_;
  std::vector<Cut> cuts_;
  std::vector<Border> borders_;
  std::vector<double> from_cut_;
  std::vector<bool> inverted_;
  std::vector<LeastSum> crossing_;
  std::vector<Host> hosts_;
  std::vector<double> from_host_;
  std::vector<double> from_site_;
  double between_hosts_ = 0;
  double bound_ = 0;
};

TimeBound::TimeBound(const Traffic& traffic, const Fabric& fabric)
    : sums_(traffic.has_choices() ? nullptr : std::make_unique<Sums>(fabric)) {}
TimeBound::~TimeBound() = default;
void TimeBound::add(const Arrivals& arrivals) {
  if (sums_) sums_->add(arrivals);
}
double TimeBound::seconds(std::span<const Sending> sending) && {
  return sums_ ? std::move(*sums_).finish(sending) : 0;
}

}  // namespace relayout::planning
