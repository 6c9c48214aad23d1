#pragma once

#include "planning/layout/overlay.hpp"

namespace relayout::planning {

/// Tells which elements of a product of index sets lie in a transform's triangle.
class Mask {
 public:
  /// Keeps pointers into `target`, which must outlive the mask.
  Mask(const Layout& target, Triangle triangle);

  /// False if every element is kept.
  bool active() const { return triangle_.side != Triangle::Side::all; }

  /// The index in the target's window of a position of a set of dimension `d`.
  Index index(int d, const IndexSet& set, Index position) const;

  /// Which of these positions of a set of dimension `d` are kept, on the line with the index
  /// `line` in the other dimension.
  Range kept(int d, const IndexSet& set, Range positions, Index line) const;

  /// The kept elements of a product, and the stretches that they form along dimension `d`.
  Index count(const IndexSet& rows, const IndexSet& cols) const;
  Index stretches(int d, const IndexSet& along, const IndexSet& across) const;

 private:
  /// True if the kept part of a line along dimension `d` is its start, false if it is its end.
  bool keeps_start(int d) const {
    return (triangle_.side == Triangle::Side::upper) == (d == kRows);
  }
  /// The index along `d` at which a line changes between kept and dropped.
  Index edge(int d, Index line) const;
  Index position_below(int d, const IndexSet& set, Index index) const;

  /// Calls `visit(first index, length)` for each stretch at these positions.
  template <class Visit>
  void for_each_stretch(int d, const IndexSet& set, Range positions, Visit visit) const;

  std::array<Window, 2> windows_;
  Triangle triangle_;
};

/// The same elements of a matrix, in one spelling: `all` if nothing is dropped.
Triangle normalized(Triangle triangle, Extent size);
inline Triangle normalized(Triangle triangle, const Layout& target) {
  return normalized(triangle, Extent{target.extent(kRows), target.extent(kCols)});
}

/// The elements of a matrix that lie in a triangle.
Index count_kept(Triangle triangle, Extent size);

/// The elements that a transform writes, in all copies. A count past 2^60 is given as that.
Index count_written(const Transform& transform);

}  // namespace relayout::planning
