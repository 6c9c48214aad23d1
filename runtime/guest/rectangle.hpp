#pragma once

#include "runtime/guest/guest.hpp"
#include "runtime/schedule/path.hpp"

namespace relayout::runtime {

/// A kernel for a whole call. Where every element stays on its rank, a rank's parts of the two
/// matrices are rectangles of one shape. This hands them straight to the kernel, with no plan and
/// no allocation. It does nothing and returns false if they overlap, or are large enough to gain
/// from tiles or threads.
extern constinit Row<bool (*)(const detail::CyclicTransform& transform, std::array<int, 2> place,
                              const detail::LocalOperands& operands)>
    rectangle;

}  // namespace relayout::runtime
