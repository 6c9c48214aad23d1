#pragma once

#include "planning/packages/traffic.hpp"

namespace relayout::planning {

/// How long each shared thing is busy under one relabeling. The exchange ends with the busiest.
class Loads {
 public:
  enum class Kind { link, out_of_host, into_host, inside_host, rank };
  struct Load {
    Kind kind;
    int number;  ///< Of the link, the host or the rank.
    double seconds;
  };

  /// Keeps the reference.
  explicit Loads(const Fabric& fabric);

  /// The packages of one label, which this rank takes.
  void add(const Traffic::Inbox& inbox, int receiver);

  /// In the same order under every relabeling.
  std::vector<Load> all() const;
  /// The busiest load, and the longest latency of any package.
  double finishing_time() const;
  /// In lower case, as a topology may spell a name in several ways.
  std::string name(const Load& load) const;

 private:
  const Fabric& fabric_;
  std::vector<double> between_sites_;           ///< Bytes.
  std::vector<std::array<double, 3>> of_host_;  ///< Bytes out, in and inside.
  std::vector<double> of_rank_;
  double latency_s_ = 0;
};

using InboxVisitor = std::function<void(int label, const Traffic::Inbox& inbox)>;

/// One for each relabeling, in one pass over the packages. `also` sees those of the last.
std::vector<Loads> loads_under(std::span<const std::vector<int>> relabelings,
                               const Traffic& traffic, const Fabric& fabric, const Budget& budget,
                               const InboxVisitor& also = {});

/// Without relabeling first, and with this one last. For the identity there is only one.
std::vector<Loads> loads_before_and_after(const std::vector<int>& relabeling,
                                          const Traffic& traffic, const Fabric& fabric,
                                          const Budget& budget, const InboxVisitor& also = {});

}  // namespace relayout::planning
