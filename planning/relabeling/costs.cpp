#include "planning/relabeling/costs.hpp"

#include <cmath>
#include <numeric>

namespace relayout::planning {
namespace {

/// Real costs are rounded to this many bits of the largest entry.
constexpr int kCostBits = 52;

double scale_for(double largest) {
  return largest > 0 ? std::ldexp(1.0, std::min(kCostBits - std::ilogb(largest) - 1, 1000)) : 1.0;
}

/// Holds the row that was made last, or all rows if they are dear to make and fit.
class RowStore {
 public:
  RowStore(int size, bool dear, const Budget& budget) : size_(size) {
    constexpr Index kMostBytes = Index{512} << 20;
    const Index bytes = Index{size} * size * Index{sizeof(Index)};
    keep_ = dear && bytes <= std::min(kMostBytes, budget.memory_bytes / 2);
    rows_.resize(keep_ ? size : 1);
  }

  template <class Fill>
  std::span<const Index> get(int label, Fill fill) {
    std::vector<Index>& row = rows_[keep_ ? label : 0];
    if (!keep_ || row.empty()) {
      row.assign(size_, 0);
      fill(std::span(row));
    }
    return row;
  }

 private:
  int size_;
  bool keep_;
  std::vector<std::vector<Index>> rows_;
};

class VolumeCosts final : public CostModel {
 public:
  VolumeCosts(const Traffic& traffic, const Budget& budget)
      : traffic_(traffic), rows_(size(), traffic.has_triangles() || size() <= kSmall, budget) {}

  int size() const override { return traffic_.ranks(); }

  std::span<const Index> row(int label) override {
    return rows_.get(label, [&](std::span<Index> row) { traffic_.add_bytes(label, row, -1); });
  }

 private:
  /// Few ranks may each own many blocks, and their rows take little room.
  static constexpr int kSmall = 1024;

  const Traffic& traffic_;
  RowStore rows_;
};

/// A model that prices each package in floating point.
class PackageCosts : public CostModel {
 public:
  PackageCosts(const Traffic& traffic, Traffic::Runs runs) : traffic_(traffic), runs_(runs) {}

  int size() const final { return traffic_.ranks(); }

  double total(std::span<const int> relabeling) {
    double sum = 0;
    for (int label = 0; label < size(); ++label) sum += label_cost(label, relabeling[label]);
    return sum;
  }

  Index tolerance(int label) final { return 4 * (std::ssize(inbox(label).senders) + 2); }

 protected:
  virtual double cost(int sender, int receiver, const Package& package) const = 0;

  const Traffic::Inbox& inbox(int label, int receiver) {
    const std::pair wanted(label, traffic_.has_choices() ? receiver : label);
    if (std::exchange(collected_, wanted) != wanted)
      traffic_.collect(label, receiver, runs_, inbox_);
    return inbox_;
  }
  const Traffic::Inbox& inbox(int label) { return inbox(label, label); }
  bool has_choices() const { return traffic_.has_choices(); }

  double label_cost(int label, int receiver) {
    const Traffic::Inbox& packages = inbox(label, receiver);
    double sum = 0;
    for (const int sender : packages.senders)
      sum += cost(sender, receiver, packages.by_sender[sender]);
    return sum;
  }

 private:
  const Traffic& traffic_;
  Traffic::Runs runs_;
  Traffic::Inbox inbox_;
  std::pair<int, int> collected_ = {-1, -1};
};

class CustomCosts final : public PackageCosts {
 public:
  CustomCosts(const Traffic& traffic, const CostFunction& function)
      : PackageCosts(traffic, Traffic::Runs::counted), function_(function) {}

  std::span<const Index> row(int label) override {
    if (table_.empty()) tabulate();
    row_.resize(size());
    for (int rank = 0; rank < size(); ++rank) {
      row_[rank] = std::llround(table_[Index{label} * size() + rank] * scale_);
    }
    return row_;
  }

 private:
  double cost(int sender, int receiver, const Package& package) const override {
    const double value = function_(sender, receiver, package);
    if (!(value >= 0 && value <= 1e290)) {
      refuse(
          "the cost function gave {} for a package from rank {} to rank {}; a cost must be "
          "finite and not negative",
          value, sender, receiver);
    }
    return value;
  }

  void tabulate() {
    for (int label = 0; label < size(); ++label) {
      for (int rank = 0; rank < size(); ++rank) table_.push_back(label_cost(label, rank));
    }
    scale_ = scale_for(*std::max_element(table_.begin(), table_.end()));
  }

  const CostFunction& function_;
  std::vector<double> table_;
  double scale_ = 1;
  std::vector<Index> row_;
};

double transfer_cost(const Link& link, Index bytes) {
  return link.latency_s + static_cast<double>(bytes) / link.bandwidth_bytes_per_s;
}

double transform_cost(const Network::Host& host, const Package& package) {
  return host.transpose_s_per_byte * static_cast<double>(package.transposed_bytes) +
         host.conjugate_s_per_byte * static_cast<double>(package.conjugated_bytes);
}

/// Lines the hosts up so that near ones are neighbours. In a hierarchy each subtree then forms
/// one interval, and a host sees the line as a few intervals of equal routes.
std::vector<int> line_up(const Network& network) {
  std::vector<int> line(network.hosts.size());
  std::iota(line.begin(), line.end(), 0);
  for (auto next = line.begin() + 1; next < line.end(); ++next) {
    const auto distance = [&, from = next[-1]](int host) {
      const Link& link = network.links[network.route(from, host)];
      return std::tuple(link.latency_s, -link.bandwidth_bytes_per_s, host);
    };
    std::iter_swap(next, std::min_element(next, line.end(),
                                          [&](int a, int b) { return distance(a) < distance(b); }));
  }
  return line;
}

/// A row takes one addition for each sender and interval, in place of each sender and rank.
/// Each package's cost is rounded before it is added, so equal sums stay exactly equal.
class NetworkCosts final : public PackageCosts {
 public:
  NetworkCosts(const Traffic& traffic, const Network& network, const Budget& budget)
      : PackageCosts(traffic, Traffic::runs_at(network.pack_s_per_run)),
        network_(network),
        budget_(budget),
        rows_(size(), true, budget) {}

  std::span<const Index> row(int label) override {
    if (views_.empty()) prepare();
    return rows_.get(label, [&](std::span<Index> row) {
      if (!has_choices()) return fill(inbox(label), row);
      for (int rank = 0; rank < size(); ++rank) row[rank] = rounded(label_cost(label, rank));
    });
  }

 private:
  /// From this place in the line on, hosts are reached by this link.
  struct Step {
    int place;
    std::uint32_t link;
  };

  double cost(int sender, int receiver, const Package& package) const override {
    const int host = network_.host_of_rank[receiver];
    const double transform = transform_cost(network_.hosts[host], package);
    if (sender == receiver)
      return transform + transfer_cost(network_.hosts[host].within_rank, package.bytes);
    return transform + packing(package) +
           transfer_cost(network_.links[network_.route(network_.host_of_rank[sender], host)],
                         package.bytes);
  }

  void prepare() {
    const std::vector<int> line = line_up(network_);
    place_of_host_.resize(line.size());
    views_.resize(line.size());
    for (int place = 0; place < std::ssize(line); ++place) place_of_host_[line[place]] = place;
    for (int host = 0; host < std::ssize(line); ++host) {
      for (int place = 0; place < std::ssize(line); ++place) {
        const std::uint32_t link = network_.route(host, line[place]);
        if (place == 0 || views_[host].back().link != link) views_[host].push_back({place, link});
      }
    }
    scale_ = scale_for(dearest_label());
  }

  /// An upper bound on every entry.
  double dearest_label() {
    Link worst;
    Network::Host slowest = {};
    for (const Link& link : network_.links) worst = worst_of(worst, link);
    for (const Network::Host& host : network_.hosts) {
      worst = worst_of(worst, host.within_rank);
      slowest.transpose_s_per_byte =
          std::max(slowest.transpose_s_per_byte, host.transpose_s_per_byte);
      slowest.conjugate_s_per_byte =
          std::max(slowest.conjugate_s_per_byte, host.conjugate_s_per_byte);
    }
    double dearest = 0;
    for (int label = 0; label < size(); ++label) {
      budget_.check_cancelled();
      const Traffic::Inbox& packages = inbox(label);
      double sum = 0;
      for (const int sender : packages.senders) {
        const Package& package = packages.by_sender[sender];
        sum += transfer_cost(worst, package.bytes) + transform_cost(slowest, package) +
               packing(package);
      }
      dearest = std::max(dearest, sum);
    }
    return dearest;
  }

  double packing(const Package& package) const {
    return network_.pack_s_per_run * static_cast<double>(package.runs);
  }

  Index rounded(double seconds) const { return static_cast<Index>(seconds * scale_); }

  void fill(const Traffic::Inbox& packages, std::span<Index> row) {
    by_place_.assign(views_.size(), 0);
    Package all;
    for (const int sender : packages.senders) {
      const Package& package = packages.by_sender[sender];
      const int host = network_.host_of_rank[sender];
      const auto over = [&](const Link& link) {
        return rounded(transfer_cost(link, package.bytes));
      };
      Index before = 0;
      for (const Step step : views_[host]) {
        const Index here = over(network_.links[step.link]);
        by_place_[step.place] += here - before;
        before = here;
      }
      // If the sender takes the label itself, its package is neither packed nor sent.
      row[sender] = over(network_.hosts[host].within_rank) -
                    over(network_.links[network_.route(host, host)]) - rounded(packing(package));
      all.transposed_bytes += package.transposed_bytes;
      all.conjugated_bytes += package.conjugated_bytes;
    }
    std::partial_sum(by_place_.begin(), by_place_.end(), by_place_.begin());
    for (int rank = 0; rank < size(); ++rank) {
      const int host = network_.host_of_rank[rank];
      row[rank] +=
          by_place_[place_of_host_[host]] + rounded(transform_cost(network_.hosts[host], all));
    }
  }

  const Network& network_;
  const Budget& budget_;
  RowStore rows_;
  std::vector<int> place_of_host_;
  std::vector<std::vector<Step>> views_;
  std::vector<Index> by_place_;
  double scale_ = 1;
};

/// Puts back every cycle of the permutation that gains nothing.
void undo_idle_cycles(std::vector<int>& relabeling, CostModel& costs, const Budget& budget) {
  std::vector<bool> seen(relabeling.size());
  for (int first = 0; first < std::ssize(relabeling); ++first) {
    if (seen[first] || relabeling[first] == first) continue;
    __extension__ __int128 gain = 0;
    for (int label = first; !seen[label]; label = relabeling[label]) {
      budget.check_cancelled();
      seen[label] = true;
      gain -= costs.tolerance(label);
      const auto row = costs.row(label);
      gain += row[label] - row[relabeling[label]];
    }
    if (gain > 0) continue;
    for (int label = first; relabeling[label] != label;)
      label = std::exchange(relabeling[label], label);
  }
}

}  // namespace

double total_cost(const Traffic& traffic, const CostFunction& cost,
                  std::span<const int> relabeling) {
  return CustomCosts(traffic, cost).total(relabeling);
}

Assignment solve_cheapest(CostModel& costs, Relabel method, const Budget& budget) {
  Assignment assignment =
      method == Relabel::greedy ? solve_greedy(costs, budget) : solve_hungarian(costs, budget);
  undo_idle_cycles(assignment.rank_of_label, costs, budget);
  return assignment;
}

double cost_of(const Network& network, const Arrivals& arrivals, int receiver, const Package& own) {
  const int own_host = network.host_of_rank[receiver];
  double cost = transform_cost(network.hosts[own_host], arrivals.total) +
                network.pack_s_per_run * static_cast<double>(arrivals.total.runs - own.runs);
  if (own.bytes > 0) cost += transfer_cost(network.hosts[own_host].within_rank, own.bytes);
  for (const int host : arrivals.hosts) {
    const Link& link = network.links[network.route(host, own_host)];
    const Index staying = host == own_host ? own.bytes : 0;
    const auto [bytes, messages] = arrivals.by_host[host];
    cost += static_cast<double>(messages - (staying > 0 ? 1 : 0)) * link.latency_s +
            static_cast<double>(bytes - staying) / link.bandwidth_bytes_per_s;
  }
  return cost;
}

std::unique_ptr<CostModel> volume_costs(const Traffic& traffic, const Budget& budget) {
  return std::make_unique<VolumeCosts>(traffic, budget);
}

std::unique_ptr<CostModel> network_costs(const Traffic& traffic, const Network& network,
                                         const Budget& budget) {
  return std::make_unique<NetworkCosts>(traffic, network, budget);
}

std::unique_ptr<CostModel> custom_costs(const Traffic& traffic, const CostFunction& cost) {
  return std::make_unique<CustomCosts>(traffic, cost);
}

}  // namespace relayout::planning
