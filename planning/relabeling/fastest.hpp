#pragma once

#include "planning/relabeling/prices.hpp"
#include "planning/relabeling/progress.hpp"

namespace relayout::planning {

/// Never slower than the identity, or than the relabeling by volume, which `progress` must have.
Prices find_fastest(const Traffic& traffic, Progress& progress, Budget budget);

}  // namespace relayout::planning
