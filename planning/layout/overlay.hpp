#pragma once

#include <relayout/transform.hpp>
#include <span>

#include "base/budget.hpp"
#include "planning/layout/distribution.hpp"
#include "planning/layout/index_set.hpp"

namespace relayout::planning {

/// The non-empty index sets of one dimension, sorted by target class, then source class.
using AxisOverlay = std::vector<IndexSet>;

/// By dimension of the target. The product of a row set and a column set goes from the owner of
/// their source classes to the owner of their target classes.
using Overlay = std::array<AxisOverlay, 2>;

/// Lays two windows of equal size over each other. On cyclic axes the time and the result are
/// bounded by one period, however long the axes are.
AxisOverlay overlay(const Window& source, const Window& target, const Budget& budget = {});
Overlay overlay(const Transform& transform, const Budget& budget = {});

/// A class of the source's axis, or of the target's.
struct ClassOf {
  Coordinate side;
  int cls;
};

/// Appends the sets of one class, in the time that their own runs take. They hold the indices that
/// they hold in the whole overlay, but may cut them into other runs.
void append_sets(const Window& source, const Window& target, ClassOf only, AxisOverlay& sets);

std::span<const IndexSet> sets_of_target(const AxisOverlay& sets, int target_class);

/// The dimension of the source that `op` turns into a dimension of the target, and back.
constexpr int source_dimension(Op op, int dimension) {
  return op == Op::identity ? dimension : 1 - dimension;
}

/// The cell of the source that a row set and a column set come from.
inline Cell source_cell(Op op, const IndexSet& rows, const IndexSet& cols) {
  return op == Op::identity ? Cell{rows.source_class, cols.source_class}
                            : Cell{cols.source_class, rows.source_class};
}

}  // namespace relayout::planning
