#pragma once

#include "planning/packages/traffic.hpp"

namespace relayout::planning {

/// A time that no relabeling can beat.
class TimeBound {
 public:
  /// Keeps the reference.
  explicit TimeBound(const Fabric& fabric);
  ~TimeBound();

  /// The packages of each label, once.
  void add(const Traffic::Inbox& inbox);
  double seconds() &&;

 private:
  class Sums;
  std::unique_ptr<Sums> sums_;
};

}  // namespace relayout::planning
