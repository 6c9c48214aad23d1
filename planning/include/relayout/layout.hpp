#pragma once

#include <relayout/export.h>

#include <array>
#include <cstdint>
#include <memory>
#include <relayout/error.hpp>
#include <relayout/index.hpp>
#include <span>
#include <string>
#include <vector>

namespace relayout {

/// The size of a part of a matrix.
struct Extent {
  Index rows = 0;
  Index cols = 0;
  bool operator==(const Extent&) const = default;
};

/// A place in a matrix.
struct Offset {
  Index row = 0;
  Index col = 0;
  bool operator==(const Offset&) const = default;
};

/// For an array, `column_major` is Fortran's order and `row_major` is C's.
enum class Order { column_major, row_major };

/// The most axes that an array may have.
constexpr int kMaxAxes = 8;

/// A number for each axis of an array.
using Shape = std::vector<Index>;

/// The elements from `start` up to, and without, `stop`. It may be empty.
struct Box {
  Shape start = {};
  Shape stop = {};
  bool operator==(const Box&) const = default;
};

/// How far a rim reaches below and above its box. Each list has one entry, or one for each axis.
struct RimWidths {
  Shape low = {};
  Shape high = {};
};

/// One of a rank's numbered boxes.
struct LocalBox {
  int number = 0;
  Box box = {};
  Shape shape = {};  ///< Of its array, with the rim.
  bool operator==(const LocalBox&) const = default;
};

/// For `Layout::block_cyclic`.
struct CyclicOptions {
  /// Which axis of the grid the ranks fill first: the last one, or with `column_major` the first.
  Order order = Order::row_major;
  /// The distinct ranks that fill the grid in that order. Empty means 0, 1, 2, ...
  std::vector<int> ranks = {};
  Shape first_owner = {};  ///< The place in the grid that gets the first block.
  Shape first_block = {};  ///< An entry other than 0 gives the first block a size of its own.
};

/// One non-empty block of a matrix.
struct Block {
  Index row = 0;  ///< Its place in the grid of blocks.
  Index col = 0;
  Offset offset = {};  ///< Its first element in the whole matrix.
  Extent size = {};
};

class Context;
class Layout;
namespace planning {
struct Distribution;
}
namespace detail {
/// `Layout::tiled` for a matrix, with errors in the words of files that have these three keys.
RELAYOUT_EXPORT Layout tiled_matrix(Shape row_splits, Shape col_splits,
                                    const std::vector<std::vector<int>>& owners);
}  // namespace detail

#include <relayout/released/process_grid.inc>

/// Says which ranks hold each element of an array of 1 to 8 axes. How a rank stores its part is a
/// `View`. Layouts are immutable, cheap to copy and safe to share between threads.
///
/// Making a layout never throws for a bad argument, because one rank leaving early would hang the
/// others. The layout remembers the fault, and planning reports it on every rank. `validate` and
/// the queries report it at once.
///
/// A layout of index lists comes from `Context::layout`. On each rank it knows only that rank's
/// list, so it has no `owner`, no `blocks` and no `local_indices` of another's list.
///
///     // 0 0 1 1 0
///     // 0 0 1 1 0
///     // 2 2 3 3 2
///     auto layout = Layout::block_cyclic({3, 5}, {2, 2}, {2, 2});
class RELAYOUT_EXPORT Layout {
 public:
  /// An empty matrix.
  Layout();

  /// Cuts each axis into `grid` parts, of which the first may be one longer, as
  /// `numpy.array_split` does. `ranks` take the parts in C order, and are 0, 1, 2, ... if empty.
  static Layout split(const Shape& shape, const std::vector<int>& grid,
                      const std::vector<int>& ranks = {});

  /// Deals blocks round-robin to a grid of ranks, as ScaLAPACK does.
  static Layout block_cyclic(const Shape& shape, const Shape& block, const std::vector<int>& grid,
                             const CyclicOptions& options = {});

  /// Block i of axis d goes from `splits[d][i]` up to `splits[d][i + 1]`. Splits start at 0 and
  /// never decrease. `owners` has the rank of each block, in C order.
  static Layout tiled(std::vector<Shape> splits, std::vector<int> owners);

  /// Rank r holds `boxes[r]`, and ranks past the list nothing. They may overlap in any way, or
  /// leave gaps. A rank reads its own before any other. A box may pass an end of an axis that
  /// `with_halo` then makes periodic.
  static Layout boxes(const Shape& shape, const std::vector<Box>& boxes);
  /// The same with *numbered* boxes: rank `owners[n]` holds box n. A rank may hold any number, each
  /// in an array of its own, so such a layout has `local_boxes` in the place of one local array.
  static Layout boxes(const Shape& shape, const std::vector<Box>& boxes, std::vector<int> owners);

  /// Collective, and it throws on every rank. The matrix of a ScaLAPACK descriptor, on the grid of
  /// its BLACS context. A process outside that grid has -1 there, and learns the rest from others.
  static Layout from_descriptor(const int* descriptor, const Context& context);

  /// A layout that planning refuses with this message, for a rank that found a fault of its own.
  static Layout invalid(const std::string& why);

  /// Only this part is read or written. Storage still covers the rank's part of the whole array.
  Layout window(const Shape& start, const Shape& shape) const;

  /// The same, with copies: rank r holds what rank `originals[r]` holds here. A rank that holds
  /// something here must name itself. All copies of a target are written, and one of a source is
  /// read.
  Layout replicated(const std::vector<int>& originals) const;

  /// For a layout of boxes: each box's array gets a *rim* of `width` more elements on both sides of
  /// each axis, at the whole array's edges too. Along a periodic axis the rim wraps around. Along
  /// another, what lies outside the array is neither read nor written. Each list has one entry, or
  /// one for each axis. An empty box has no rim.
  ///
  /// A source gives its boxes, and in a sum its rims too. To fill the rims, pass one array as both
  /// the source and the target.
  Layout with_halo(const Shape& width, const std::vector<bool>& periodic = {false}) const;
  /// The same with two widths: `with_halo({.low = {0, 1}, .high = {2, 1}})`. It is a template so
  /// that a list in braces means the other.
  template <class = void>
  Layout with_halo(const RimWidths& widths, const std::vector<bool>& periodic = {false}) const {
    return with_rim(widths, periodic);
  }

  /// The same blocks, with rank `relabeling[j]` in the place of rank `j`.
  Layout relabeled(std::span<const int> relabeling) const;

  /// Throws `Error` if the layout was made from bad arguments.
  void validate() const;

  /// From 1 to `kMaxAxes`.
  int axis_count() const;
  /// Of the window, which is the whole array unless `window` was used.
  Shape shape() const { return {shape_.begin(), shape_.begin() + axis_count()}; }
  /// Where the window begins in the whole array.
  Shape start() const { return {start_.begin(), start_.begin() + axis_count()}; }
  /// One entry of `shape()`.
  Index extent(int axis) const { return shape_[axis]; }
  /// One entry of `start()`.
  Index start(int axis) const { return start_[axis]; }

  /// The lowest rank that holds an element, counted from the window's corner, or -1 if none does.
  int owner(const Shape& index) const;

  /// One more than the highest owner.
  int rank_count() const;

  /// A rank's local array has on each axis the indices of all its blocks, also of a block that is
  /// empty on another axis. For a block-cyclic layout these are ScaLAPACK's `numroc` values.
  Shape local_shape(int rank) const;
  /// For one axis of a rank's local array, the index in the whole array of each of its indices. In
  /// a rim it is wrapped around, or else may lie outside the array.
  std::vector<Index> local_indices(int rank, int axis) const;

  /// The smallest box of the whole array around a rank's local array, without a rim. For `boxes`
  /// and `split`, that is the local array.
  Box box(int rank) const;

  /// True if it was made by `boxes` with owners.
  bool has_numbered_boxes() const;
  /// A rank's numbered boxes, by rising number.
  std::vector<LocalBox> local_boxes(int rank) const;

  /// For a matrix: the blocks of the whole that a rank owns, column by column.
  std::vector<Block> blocks(int rank) const;

  /// True if both have the same blocks, owners and window.
  bool operator==(const Layout& other) const;

  /// As JSON, in the form that commands and files take. Equal layouts have the same text. That of
  /// index lists is only a fingerprint, which nothing takes.
  std::string describe() const;

#include <relayout/released/layout.inc>

  /// For the library's own use.
  const planning::Distribution& distribution() const { return *distribution_; }
  explicit Layout(std::shared_ptr<const planning::Distribution> distribution);

 private:
  Layout with_rim(const RimWidths& widths, const std::vector<bool>& periodic) const;

  std::shared_ptr<const planning::Distribution> distribution_;
  std::array<Index, kMaxAxes> start_ = {};
  std::array<Index, kMaxAxes> shape_ = {};
};

}  // namespace relayout
