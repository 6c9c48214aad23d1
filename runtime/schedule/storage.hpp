#pragma once

#include <relayout/view.hpp>

#include "planning/layout/distribution.hpp"
#include "runtime/schedule/buffer.hpp"

namespace relayout::runtime {

using planning::kCols;
using planning::kRows;
using planning::Range;

/// A rectangle of a cell that one pointer and two strides reach, cut to the layout's window.
struct Patch {
  std::array<Range, 2> local = {};   ///< Its local indices in the cell's classes.
  std::byte* data = nullptr;         ///< Its first element.
  std::array<Index, 2> stride = {};  ///< In bytes.
  int along = kRows;                 ///< The dimension in which elements are adjacent.

  bool empty() const { return local[kRows].empty() || local[kCols].empty(); }
};

/// One rank's cells of a layout, bound to the memory of a view. Dimensions are the layout's own.
class Storage {
 public:
  /// The patches of a cell: one, or a grid of them if a block-cyclic layout is stored by block.
  struct Tiling {
    Index first = 0;
    std::array<Range, 2> intervals = {};  ///< Which of its classes' intervals. Empty if one patch.
    bool tiled() const { return !intervals[kRows].empty(); }
  };

  Storage(Layout layout, int rank, Index element_bytes);

  const Layout& layout() const { return layout_; }
  const planning::OwnedCells& owned() const { return owned_; }

  /// Throws `Error` if the view's memory cannot hold the cells. Allocates only when the view is
  /// of another kind than the last.
  void bind(const RawView& view);

  /// Moves the patches into a copy, unless they are there already. Drop it before the next `bind`.
  void copy_aside();
  void drop_copy() { copy_.release(); }

  std::span<const Patch> patches() const { return patches_.span(); }
  Tiling tiling(int cell) const { return by_block_ ? tilings_[cell] : Tiling{cell}; }
  Index element_bytes() const { return element_bytes_; }
  Index memory_bytes() const;

 private:
  void cut_patches(bool by_block);
  void bind_array(const RawView& view);
  void bind_blocks(std::span<const BlockView<void>> blocks);
  /// The patch of a block, or null if it is outside the window.
  Patch* find_patch(const BlockView<void>& block, const std::array<planning::Interval, 2>& place);

  Layout layout_;
  int rank_;
  Index element_bytes_;
  planning::OwnedCells owned_;
  bool by_block_ = false;
  int last_cell_ = -1;
  SmallVector<Tiling, 1> tilings_;
  SmallVector<Patch, 1> patches_;
  Buffer copy_;
};

}  // namespace relayout::runtime
