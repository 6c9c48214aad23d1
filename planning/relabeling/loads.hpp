#pragma once

#include "planning/relabeling/arrivals.hpp"
#include "planning/relabeling/bottleneck.hpp"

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

  /// The packages of one label, which `receiver` takes. It holds `own_bytes` of them already.
  void add(const Arrivals& arrivals, int receiver, Index own_bytes);
  /// What each rank sends to those labels.
  void add(std::span<const Sending> sending);

  /// In the same order under every relabeling.
  std::vector<Load> all() const;
  /// The busiest load, and the longest latency of any package.
  double finishing_time() const;
  Bottleneck bottleneck() const;
  /// In lower case, as a topology may spell a name in several ways.
  std::string name(const Load& load) const;

 private:
  Load busiest() const;

  const Fabric* fabric_;
  std::vector<double> between_sites_;           ///< Bytes.
  std::vector<std::array<double, 3>> of_host_;  ///< Bytes out, in and inside.
  std::vector<double> of_rank_;
  double latency_s_ = 0;
};

}  // namespace relayout::planning
