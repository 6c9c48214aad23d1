#pragma once

#include "planning/relabeling/arrivals.hpp"

namespace relayout::planning {

/// A time that no relabeling can beat. It takes the senders as fixed, so it is 0 where they are
/// not.
class TimeBound {
 public:
  /// Keeps a reference to the fabric.
  TimeBound(const Traffic& traffic, const Fabric& fabric);
  ~TimeBound();

  /// The packages of each label, once.
  void add(const Arrivals& arrivals);
  double seconds(std::span<const Sending> sending) &&;

 private:
  class Sums;
  std::unique_ptr<Sums> sums_;
};

}  // namespace relayout::planning
