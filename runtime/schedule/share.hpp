#pragma once

#include "planning/layout/holdings.hpp"

namespace relayout::runtime {

using planning::kCols;
using planning::kRows;
using planning::Range;

/// The cells that one rank holds of a layout. Axes are the layout's own.
class Share {
 public:
  /// Joined cells count as the one cell 0, whose local indices are those of the local array.
  enum class Cells { apart, joined };

  /// For a halo, `zone` says whether it has only the box, or the rim too.
  Share(Layout layout, int rank, Index element_bytes, planning::Zone zone = planning::Zone::both,
        Cells cells = Cells::apart, planning::RimPart part = {});

  const Layout& layout() const { return layout_; }
  int rank() const { return rank_; }
  Index element_bytes() const { return element_bytes_; }
  const planning::OwnedCells& owned() const { return owned_; }
  bool is_joined() const { return is_joined_; }

  /// The local indices that the window has of one of its cells, with those of the rim.
  Range local_range(size_t cell, int d) const;
  /// The elements of all its cells that lie in the window and in the zone.
  Index element_count() const { return element_count_; }
  /// Where a class begins in the local array, if it is there and the cells are joined. Otherwise 0.
  Index origin(int d, int cls) const;
  /// True if it has no element of the window.
  bool empty() const { return element_count_ == 0; }
  /// With all that its layout keeps alive.
  Index memory_bytes() const;

 private:
  Layout layout_;
  int rank_;
  Index element_bytes_;
  planning::OwnedCells owned_;
  bool is_joined_;
  /// The local ranges with the rim, by cell and axis. Empty without a halo.
  std::vector<Range> with_halo_;
  Index element_count_ = 0;
};

}  // namespace relayout::runtime
