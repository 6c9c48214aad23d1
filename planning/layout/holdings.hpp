#pragma once

#include "planning/layout/boxes.hpp"

// Layouts in which an element may be held more than once, by rims or by boxes that overlap, as
// lists of plain boxes.

namespace relayout::planning {

/// No list is longer.
constexpr Index kMostHoldings = Index{1} << 21;

/// How a value takes part in an element's sum. They are added in this order, and then by rank.
enum class Term {
  first,  ///< Without a sum there is no other.
  later,
  rim,
  none,  ///< No rank holds the element, and it counts as 0.
};

/// What a cell has of one region of the window. That is all of it, unless the axes are cyclic.
struct Holding {
  int owner;
  Cell cell;
  Region region;  ///< Counted from the window's start.
  /// Where a rim or a box wraps: from an index in the window to the one beside the box.
  std::array<Index, kMaxAxes> shift = {};
  Term term = Term::first;

  bool is_wrapped() const { return shift != decltype(shift){}; }
};
using Holdings = std::vector<Holding>;

enum class Zone { box, rim, both };

/// Appends those of one cell. None is empty.
void append_holdings(const Layout& layout, const Cell& cell, int owner, Zone which,
                     Holdings& holdings, RimPart part = {});
/// Those of all cells, by owner.
Holdings holdings_of(const Layout& layout, Zone which, RimPart part = {});

/// The elements of a cell that lie in a region of the window.
Index count_within(const Layout& layout, const Cell& cell, const Region& region);

/// Appends what lies outside a hole, as up to two boxes for each axis.
void append_outside(Holding holding, const Region& hole, Holdings& holdings);

/// True if two boxes share an element of the window, and are not copies of each other.
bool has_overlaps(const Layout& layout);
/// The boxes by owner, cut so that each element is `first` in the lowest that holds it, and
/// `later` in the others.
Holdings cut_at_overlaps(const Layout& layout);
/// Only the first.
Holdings without_overlaps(const Layout& layout);
/// The boxes by owner, cut so that no owner has an element twice.
Holdings once_on_each_rank(const Layout& layout);

/// An element of the source that the target needs and that no box holds, if there is one. Neither
/// layout has lists.
std::optional<Shape> find_missing(const Transform& transform);
[[noreturn]] void refuse_missing(const Shape& element, const char* holder);

/// The parts of a holding that lie in none of some boxes.
Holdings outside_all(const Holding& holding, std::span<const Holding> boxes);

}  // namespace relayout::planning
