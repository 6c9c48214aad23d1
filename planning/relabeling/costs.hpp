#pragma once

#include <memory>

#include "planning/relabeling/arrivals.hpp"
#include "planning/relabeling/assignment.hpp"

namespace relayout::planning {

/// Prices the packages of a problem. Its rows differ from the true costs only by a constant for
/// each label, a common scale, and rounding.
class CostModel : public CostRows {
 public:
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

/// The sum of a cost function over all packages.
double total_cost(const Traffic& traffic, const CostFunction& cost,
                  std::span<const int> relabeling);

/// The relabeling of the least cost, or a greedy one. Cycles that gain nothing are put back.
Assignment solve_cheapest(CostModel& costs, Relabel method, const Budget& budget);

/// The sum of the seconds that a label's packages take. `own` is the one that `receiver` holds.
double cost_of(const Network& network, const Arrivals& arrivals, int receiver, const Package& own);

}  // namespace relayout::planning
