#pragma once

#include <memory>

#include "planning/packages/traffic.hpp"
#include "planning/relabeling/assignment.hpp"

namespace relayout::planning {

/// Prices the packages of a problem. Its rows differ from the true costs only by a constant for
/// each label, a common scale, and rounding.
class CostModel : public CostRows {
 public:
  /// The true cost of all packages under a relabeling.
  virtual double total(std::span<const int> relabeling) = 0;
  /// How far rounding can move the difference of two entries of a label's row.
  virtual Index tolerance(int /*label*/) { return 0; }
};

// The models keep references to their arguments.

/// Remote bytes.
std::unique_ptr<CostModel> volume_costs(const Traffic& traffic, const Budget& budget);
/// Latency, bandwidth, transformation and locality.
std::unique_ptr<CostModel> network_costs(const Traffic& traffic, const Network& network,
                                         const Budget& budget);
std::unique_ptr<CostModel> custom_costs(const Traffic& traffic, const CostFunction& cost);

/// The seconds that one package takes.
double package_cost(const Network& network, int sender, int receiver, const Package& package);

}  // namespace relayout::planning
