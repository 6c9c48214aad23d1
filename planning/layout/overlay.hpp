#pragma once

#include <relayout/transform.hpp>
#include <span>

#include "base/budget.hpp"
#include "planning/layout/holdings.hpp"
#include "planning/layout/index_set.hpp"

namespace relayout::planning {

/// The non-empty index sets of one dimension, sorted by target class, then source class.
using AxisOverlay = std::vector<IndexSet>;

/// By axis of the target. The product of a set of each goes from the owner of their source classes
/// to the owner of their target classes. Where a layout is of boxes, the lists are empty: there
/// could be P² sets, and two boxes say as much.
using Overlay = std::vector<AxisOverlay>;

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
/// they hold in the whole overlay, but may cut them into other runs. The other axis is a grid's.
void append_sets(const Window& source, const Window& target, ClassOf only, AxisOverlay& sets);

std::span<const IndexSet> sets_of_target(const AxisOverlay& sets, int target_class);

/// One axis of a holding.
struct HeldAxis {
  HeldAxis(const Layout& layout, const Holding& holding, int d)
      : window(planning::window(layout, d)),
        cls(holding.cell[d]),
        range(holding.region.ranges[d]),
        shift(holding.shift[d]) {}

  /// The local index of one in `range`, unless the axis is cyclic.
  Index local(Index index) const {
    return window.offset + index + shift - window.axis->interval(cls).begin;
  }

  Window window;
  int cls;
  Range range;
  Index shift;
};

// At most one of the two axes is cyclic.
bool meet(const HeldAxis& source, const HeldAxis& target);
/// They must meet.
void append_set(const HeldAxis& source, const HeldAxis& target, AxisOverlay& sets);

/// What a class of the source and one of the target share. At least one of the axes is spanned.
Index set_size(const Window& source, int source_class, const Window& target, int target_class);

}  // namespace relayout::planning
