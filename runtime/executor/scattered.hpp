#pragma once

#include "runtime/executor/plane.hpp"

namespace relayout::runtime {

/// Moves a selection between a plane and joined cells that are stored by block, with lines along
/// dimension `d`. Those are read if they are the source's, and otherwise written. A plane without
/// data stands for the blocks themselves.
void move_scattered(const CellPlanes& blocks, const Selection& selection, int d, const Plane& other,
                    ElementSizes sizes, MoveKernel kernel, const Scalars& scalars);

}  // namespace relayout::runtime
