#pragma once

#include <optional>
#include <relayout/view.hpp>

#include "runtime/binding/patch.hpp"
#include "runtime/schedule/buffer.hpp"

namespace relayout::runtime {

/// The memory of a share, as a view gives it. Axes are the layout's own.
class Storage {
 public:
  /// The patches of a cell: one, or a grid of them if a block-cyclic matrix is stored by block.
  struct Tiling {
    Index first = 0;
    std::array<Range, 2> intervals = {};  ///< Which of its classes' intervals. Empty if one patch.
    bool tiled() const { return !intervals[kRows].empty(); }
  };

  /// The share must outlive it.
  explicit Storage(const Share& share);
  Storage(const Storage&) = delete;

  const Share& share() const { return share_; }
  const Layout& layout() const { return share_.layout(); }
  const planning::OwnedCells& owned() const { return share_.owned(); }
  /// True if cells are joined, and yet each has a patch, as they are stored by block.
  bool is_scattered() const { return share_.is_joined() && cut_ == Cut::by_cell; }

  /// True unless one pointer and a stride for each axis reach all its cells, or each numbered box.
  bool has_patches() const {
    return (patches_.size() > 1 && owned().numbers.empty()) || cut_ == Cut::by_block;
  }

  /// Throws `Error` if the view's memory cannot hold the cells. Allocates only when the view is
  /// of another kind than the last.
  void bind(const RawView& view);
  /// To the memory of another, of the same cells.
  void bind_as(const Storage& other);
  /// Points a cell's patch to its first element. The strides are in bytes, and are not checked.
  void attach(int cell, std::byte* data, std::span<const Index> strides);
  /// To the same memory, so many bytes on.
  void shift(Index bytes) {
    for (Patch& patch : patches_) patch.data += patch.data != nullptr ? bytes : 0;
  }

  /// If its cells are joined in one array: a view of that array.
  std::optional<RawView> joined_array() const;

  /// Throws `Error` unless the bound view's strides keep all elements apart, as those of a target
  /// must.
  void require_distinct(const RawView& view) const;

  /// Moves the patches into a copy. Drop it before the next `bind`.
  void copy_aside();
  bool is_copy() const { return copy_.size() > 0; }
  void drop_copy() { copy_ = {}; }

  std::span<const Patch> patches() const { return patches_.span(); }
  Tiling tiling(int cell) const { return cut_ == Cut::by_block ? tilings_[cell] : Tiling{cell}; }
  Index element_bytes() const { return element_bytes_; }
  /// Its bits in a vote on the order of storage.
  std::uint64_t order_votes() const;
  Index memory_bytes() const;

 private:
  enum class Cut { whole, by_cell, by_block };

  void cut_patches(Cut cut);
  /// What the window has of an axis of the local array.
  Range joined_range(int d) const;
  void bind_array(const RawView& view);
  void bind_boxes(const RawView& view);
  void bind_box(size_t cell, const RawBox& box);
  void bind_blocks(const RawView& view);
  /// The patch of a block, or null if it is outside the window.
  Patch* find_patch(const BlockView<void>& block, const std::array<planning::Interval, 2>& place);

  const Share& share_;
  Index element_bytes_;
  Cut cut_ = Cut::by_cell;
  int last_cell_ = -1;
  SmallVector<Tiling, 1> tilings_;
  SmallVector<Patch, 1> patches_;
  SmallVector<Range, 2> ranges_;
  SmallVector<Index, 2> strides_;
  Buffer copy_;
};

}  // namespace relayout::runtime
