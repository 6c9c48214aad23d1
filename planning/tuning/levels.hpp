#pragma once

#include <span>

namespace relayout::planning {

/// Gives measured values that agree within their relative `error` one value, their median. Jobs on
/// different hosts share a plan only if their links are exactly equal.
void merge_levels(std::span<double*> values, double error);

}  // namespace relayout::planning
