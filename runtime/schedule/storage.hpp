#pragma once

#include <relayout/view.hpp>

#include "planning/layout/holdings.hpp"
#include "runtime/schedule/buffer.hpp"
#include "runtime/schedule/patch.hpp"

namespace relayout::runtime {

/// One rank's cells of a layout, bound to the memory of a view. Axes are the layout's own.
class Storage {
 public:
  /// The patches of a cell: one, or a grid of them if a block-cyclic matrix is stored by block.
  struct Tiling {
    Index first = 0;
    std::array<Range, 2> intervals = {};  ///< Which of its classes' intervals. Empty if one patch.
    bool tiled() const { return !intervals[kRows].empty(); }
  };

  /// Joined cells count as the one cell 0, whose local indices are those of the local array.
  enum class Cells { apart, joined };

  /// Of a halo, `zone` is the box or both.
  Storage(Layout layout, int rank, Index element_bytes, planning::Zone zone = planning::Zone::both,
          Cells cells = Cells::apart);
  Storage(const Storage&) = delete;

  const Layout& layout() const { return layout_; }
  int rank() const { return rank_; }
  const planning::OwnedCells& owned() const { return owned_; }
  bool is_joined() const { return is_joined_; }
  /// True if cells are joined, and yet each has a patch, as they are stored by block.
  bool is_scattered() const { return is_joined_ && cut_ == Cut::by_cell; }

  /// Throws `Error` if the view's memory cannot hold the cells. Allocates only when the view is
  /// of another kind than the last.
  void bind(const RawView& view);
  /// To the memory of another, of the same cells.
  void bind_as(const Storage& other);
  /// To the same memory, so many bytes on.
  void shift(Index bytes) {
    for (Patch& patch : patches_) patch.data += patch.data != nullptr ? bytes : 0;
  }

  /// The bound memory with a patch for each cell, without the holes that joined cells leave in
  /// their array. Null if it has such patches itself.
  std::unique_ptr<Storage> apart() const;

  /// Throws `Error` unless the strides keep all elements apart, as those of a target must.
  void require_distinct() const;

  /// Moves the patches into a copy, unless they are there already. Drop it before the next `bind`.
  void copy_aside();
  void drop_copy() { copy_.release(); }

  std::span<const Patch> patches() const { return patches_.span(); }
  Tiling tiling(int cell) const { return cut_ == Cut::by_block ? tilings_[cell] : Tiling{cell}; }
  Index element_bytes() const { return element_bytes_; }
  Index memory_bytes() const;

 private:
  enum class Cut { whole, by_cell, by_block };

  void cut_patches(Cut cut);
  /// What the window has of a cell's axis, and of the local array's.
  Range local_range(const planning::Cell& cell, int d) const;
  Range joined_range(int d) const;
  /// To the box around all that the rank holds of the window.
  void take_in_rim();
  void bind_array(const RawView& view);
  void bind_blocks(std::span<const BlockView<void>> blocks);
  /// The patch of a block, or null if it is outside the window.
  Patch* find_patch(const BlockView<void>& block, const std::array<planning::Interval, 2>& place);

  Layout layout_;
  int rank_;
  Index element_bytes_;
  planning::OwnedCells owned_;
  bool is_joined_;
  Cut cut_ = Cut::by_cell;
  int last_cell_ = -1;
  SmallVector<Tiling, 1> tilings_;
  SmallVector<Patch, 1> patches_;
  SmallVector<Range, 2> ranges_;
  SmallVector<Index, 2> strides_;
  Buffer copy_;
};

}  // namespace relayout::runtime
