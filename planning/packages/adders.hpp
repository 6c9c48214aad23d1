#pragma once

#include <optional>

#include "planning/layout/holdings.hpp"

namespace relayout::planning {

/// The parts of a source's window that each rank adds up.
struct Adders {
  int owner(size_t box) const { return owners.empty() ? static_cast<int>(box) : owners[box]; }
  Layout layout(const Shape& shape) const;

  /// By rank, or by the number of the source's box in which they lie.
  std::vector<Region> boxes;
  std::vector<int> owners = {};  ///< Empty if they are by rank.
};

/// Where many ranks have terms and many want the sum, it takes two steps. Each part is first added
/// up on one rank, its *adder*, and then copied to the target. Adders are ranks of the source, so
/// relabeling concerns only the second step.
///
/// Returns nothing for a transform of one step. That follows from the layouts alone.
std::optional<Adders> find_adders(const Transform& transform);

/// The two steps, through a layout of the source's shape.
inline std::array<Transform, 2> steps_through(const Layout& sums, const Transform& whole) {
  Transform spreading = whole;
  spreading.source = sums;
  spreading.combine = Combine::one;
  spreading.missing = Missing::error;
  return {Transform{.source = whole.source,
                    .target = sums,
                    .combine = whole.combine,
                    .depth = whole.depth,
                    .corners = whole.corners},
          spreading};
}

/// Part `n` of `count`, by halving along the longest axis. It may be empty.
Region part_of(Region region, Index n, Index count);

}  // namespace relayout::planning
