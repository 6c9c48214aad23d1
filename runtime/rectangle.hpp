#pragma once

#include "planning/axis.hpp"
#include "runtime/guest.hpp"

namespace relayout::runtime {

inline planning::Axis cyclic_axis(const detail::CyclicAxis& axis, Index extent) {
  return planning::Axis::cyclic(extent, axis.first_block, axis.block, axis.processes,
                                axis.first_owner);
}

/// Where every element stays on its rank, a rank's parts of the two matrices are rectangles of one
/// shape. This hands them straight to the kernel, with no plan and no allocation. It does nothing
/// and returns false if they overlap, or are large enough to gain from tiles or threads.
bool combine_small_rectangle(const detail::CyclicTransform& transform, std::array<int, 2> place,
                             const detail::LocalOperands& operands);

}  // namespace relayout::runtime
