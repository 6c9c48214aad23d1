#pragma once

#include <relayout/export.h>

#include <array>
#include <cstdint>
#include <memory>
#include <relayout/index.hpp>
#include <span>
#include <string>
#include <vector>

namespace relayout {

struct Extent {
  Index rows = 0;
  Index cols = 0;
  bool operator==(const Extent&) const = default;
};

struct Offset {
  Index row = 0;
  Index col = 0;
  bool operator==(const Offset&) const = default;
};

/// For an array, `column_major` is Fortran's order and `row_major` is C's.
enum class Order { column_major, row_major };

constexpr int kMaxAxes = 8;

/// A number for each axis of an array.
using Shape = std::vector<Index>;

/// The elements from `start` up to, and without, `stop`. It may be empty.
struct Box {
  Shape start = {};
  Shape stop = {};
  bool operator==(const Box&) const = default;
};

/// The ranks that a block-cyclic layout deals its blocks to. It may leave ranks out.
struct ProcessGrid {
  int rows = 1;
  int cols = 1;
  /// How the grid is filled: along its rows, or down its columns.
  Order order = Order::row_major;
  /// The distinct ranks that fill the grid in that order. Empty means 0, 1, 2, ...
  std::vector<int> ranks = {};
};

/// One non-empty block of a layout.
struct Block {
  Index row = 0;  ///< Its place in the grid of blocks.
  Index col = 0;
  Offset offset = {};  ///< Its first element in the whole matrix.
  Extent size = {};
};

namespace planning {
struct Distribution;
}

/// Says which ranks hold each element of a matrix, or of an array of 1 to 8 axes. How a rank stores
/// its part is a `View`. What speaks of rows and columns is for matrices, which have two axes.
///
/// Layouts are immutable, cheap to copy and safe to share between threads.
///
/// Making a layout never throws for a bad argument, because one rank leaving early would hang the
/// others. The layout remembers the fault, and planning reports it on every rank. `validate` and
/// the queries report it at once.
///
///     // 0 0 1 1 0
///     // 0 0 1 1 0
///     // 2 2 3 3 2
///     auto layout = Layout::block_cyclic({3, 5}, {2, 2}, {2, 2});
class RELAYOUT_EXPORT Layout {
 public:
  /// An empty matrix.
  Layout();

  /// Deals blocks round-robin to a process grid, as ScaLAPACK does. The first block goes to the
  /// grid position `first_owner`. A non-zero entry of `first_block` gives the first block row or
  /// column a size of its own.
  static Layout block_cyclic(Extent size, Extent block, const ProcessGrid& grid,
                             Offset first_owner = {}, Extent first_block = {});

  /// Block (i, j) holds rows [row_splits[i], row_splits[i + 1]) and the like columns, and belongs
  /// to owners[i][j]. Splits start at 0 and never decrease.
  static Layout grid(std::vector<Index> row_splits, std::vector<Index> col_splits,
                     const std::vector<std::vector<int>>& owners);

  /// `block_cyclic` on any number of axes. `ranks` fill the grid in C order, and are 0, 1, 2, ...
  /// if empty. An axis with a `grid` of 1 is not distributed.
  static Layout cyclic(const Shape& shape, const Shape& block, const std::vector<int>& grid,
                       const std::vector<int>& ranks = {}, const Shape& first_owner = {},
                       const Shape& first_block = {});

  /// `grid` on any number of axes: the splits of each, and the owner of each block in C order.
  static Layout tiled(std::vector<Shape> splits, std::vector<int> owners);

  /// Cuts each axis into `grid` parts, of which the first may be one longer, as
  /// `numpy.array_split` does. Ranks take the blocks in C order.
  static Layout split(const Shape& shape, const std::vector<int>& grid);

  /// Rank r holds `boxes[r]`, and ranks past the list nothing. The boxes of a target may overlap
  /// in any way. Those of a source must be equal or apart, and cover all that the target has.
  static Layout boxes(const Shape& shape, const std::vector<Box>& boxes);

  /// A layout that planning refuses with this message, for a rank that found a fault of its own.
  static Layout invalid(const std::string& why);

  /// A window on this layout. Storage still covers the rank's part of the whole matrix.
  Layout submatrix(Offset offset, Extent size) const;
  Layout subarray(const Shape& start, const Shape& shape) const;

  /// The same, with copies: rank r holds what rank `originals[r]` holds here. A rank that holds
  /// something here must name itself. All copies of a target are written, and one of a source is
  /// read.
  Layout replicated(const std::vector<int>& originals) const;

  /// The same blocks, with rank `relabeling[j]` in the place of rank `j`.
  Layout relabeled(std::span<const int> relabeling) const;

  /// Throws `Error` if the layout was made from bad arguments.
  void validate() const;

  /// The window, which is the whole matrix unless `submatrix` was used.
  Extent size() const;
  Offset offset() const;
  int axis_count() const;
  Shape shape() const { return {shape_.begin(), shape_.begin() + axis_count()}; }
  Shape start() const { return {start_.begin(), start_.begin() + axis_count()}; }
  Index extent(int axis) const { return shape_[axis]; }
  Index start(int axis) const { return start_[axis]; }

  /// The owner of an element, counted from the window's corner.
  int owner(Index row, Index col) const;
  /// The lowest rank that holds it, or -1 if it is in no box.
  int owner_of(const Shape& index) const;

  /// One more than the highest owner.
  int rank_count() const;

  /// The shape of a rank's local array: the rows and the columns of the whole matrix of all its
  /// blocks. A block with no rows still adds its columns, and one with no columns its rows. For a
  /// block-cyclic layout these are ScaLAPACK's `numroc` values.
  Extent local_size(int rank) const;
  Shape local_shape(int rank) const;

  /// The row, or column, of the whole matrix that each one of a rank's local array holds.
  std::vector<Index> local_rows(int rank) const;
  std::vector<Index> local_cols(int rank) const;
  std::vector<Index> local_indices(int rank, int axis) const;

  /// The smallest box of the whole array around a rank's local array. For `boxes` and `split`,
  /// that is the local array.
  Box box(int rank) const;

  /// The blocks of the whole matrix that a rank owns, column by column.
  std::vector<Block> blocks(int rank) const;

  /// True if both have the same blocks, owners and window.
  bool operator==(const Layout& other) const;

  /// For the library's own use.
  const planning::Distribution& distribution() const { return *distribution_; }
  explicit Layout(std::shared_ptr<const planning::Distribution> distribution);

 private:
  std::shared_ptr<const planning::Distribution> distribution_;
  std::array<Index, kMaxAxes> start_ = {};
  std::array<Index, kMaxAxes> shape_ = {};
};

}  // namespace relayout
