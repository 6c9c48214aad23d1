#pragma once

#include <relayout/export.h>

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

enum class Order { column_major, row_major };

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

/// Says which rank owns each element of a matrix. How a rank stores its part is a `View`.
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

  /// A layout that planning refuses with this message, for a rank that found a fault of its own.
  static Layout invalid(const std::string& why);

  /// A window on this layout. Storage still covers the rank's part of the whole matrix.
  Layout submatrix(Offset offset, Extent size) const;

  /// The same blocks, with rank `relabeling[j]` in the place of rank `j`.
  Layout relabeled(std::span<const int> relabeling) const;

  /// Throws `Error` if the layout was made from bad arguments.
  void validate() const;

  /// The window, which is the whole matrix unless `submatrix` was used.
  Extent size() const { return size_; }
  Offset offset() const { return offset_; }

  /// The owner of an element, counted from the window's corner.
  int owner(Index row, Index col) const;

  /// One more than the highest owner.
  int rank_count() const;

  /// The shape of a rank's local array: the rows and the columns of the whole matrix in which it
  /// owns something. For a block-cyclic layout these are ScaLAPACK's `numroc` values.
  Extent local_size(int rank) const;

  /// The row, or column, of the whole matrix that each one of a rank's local array holds.
  std::vector<Index> local_rows(int rank) const;
  std::vector<Index> local_cols(int rank) const;

  /// The blocks of the whole matrix that a rank owns, column by column.
  std::vector<Block> blocks(int rank) const;

  /// True if both have the same blocks, owners and window.
  bool operator==(const Layout& other) const;

  /// For the library's own use.
  const planning::Distribution& distribution() const { return *distribution_; }
  explicit Layout(std::shared_ptr<const planning::Distribution> distribution);

 private:
  std::shared_ptr<const planning::Distribution> distribution_;
  Offset offset_;
  Extent size_;
};

}  // namespace relayout
