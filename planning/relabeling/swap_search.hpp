#pragma once

#include "planning/relabeling/demand.hpp"
#include "planning/relabeling/progress.hpp"

namespace relayout::planning {

/// Swaps labels while a high power sum of all loads falls, and then shakes the best relabeling and
/// does so again. It ends at `bound_s`, or after a number of steps that follows from the ranks.
/// Returns the relabeling with the lowest busiest load.
std::vector<int> search_swaps(const Demand& demand, const Fabric& fabric,
                              std::span<const int> start, double bound_s, Progress& progress,
                              const Budget& budget);

}  // namespace relayout::planning
