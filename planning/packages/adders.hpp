#pragma once

#include <optional>

#include "planning/layout/holdings.hpp"

namespace relayout::planning {

/// Where many ranks have terms and many want the sum, it takes two steps. Each part is first added
/// up on one rank, its *adder*, and then copied to the target. Adders are ranks of the source, so
/// relabeling concerns only the second step.
///
/// Returns each rank's part of the source's window, or nothing for a transform of one step. That
/// follows from the layouts alone.
std::optional<std::vector<Region>> find_adders(const Transform& transform);

/// The two steps, through a layout of the source's shape.
inline std::array<Transform, 2> steps_through(const Layout& sums, const Transform& whole) {
  Transform spreading = whole;
  spreading.source = sums;
  spreading.combine = Combine::one;
  spreading.missing = Missing::error;
  return {Transform{.source = whole.source, .target = sums, .combine = Combine::sum}, spreading};
}

/// Part `n` of `count`, by halving along the longest axis. It may be empty.
Region part_of(Region region, Index n, Index count);

}  // namespace relayout::planning
