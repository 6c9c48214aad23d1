#pragma once

// COSTA's interface, on Relayout. These headers need only C++14. The inline namespace keeps their
// symbols apart from COSTA's own.

#include <relayout/export.h>

#include <iosfwd>
#include <memory>
#include <utility>
#include <vector>

// NOLINTBEGIN(readability-identifier-naming)
namespace costa {
inline namespace on_relayout {

/// From `start` up to, and without, `end`.
struct interval {
  interval() = default;
  interval(int first, int past) : start(first), end(past) {}

  int length() const { return end - start; }
  bool empty() const { return end <= start; }
  bool non_empty() const { return !empty(); }
  bool contains(int index) const { return start <= index && index < end; }
  bool operator==(const interval& other) const { return start == other.start && end == other.end; }
  bool operator!=(const interval& other) const { return !(*this == other); }

  int start = 0;
  int end = 0;
};

/// A matrix that is cut into `n_rows` by `n_cols` blocks.
struct grid2D {
  grid2D() = default;
  grid2D(std::vector<int> rows, std::vector<int> cols)
      : n_rows(rows.empty() ? 0 : static_cast<int>(rows.size()) - 1),
        n_cols(cols.empty() ? 0 : static_cast<int>(cols.size()) - 1),
        rows_split(std::move(rows)),
        cols_split(std::move(cols)) {}

  interval row_interval(int index) const {
    return {rows_split.at(index), rows_split.at(index + 1)};
  }
  interval col_interval(int index) const {
    return {cols_split.at(index), cols_split.at(index + 1)};
  }

  int n_rows = 0;
  int n_cols = 0;
  std::vector<int> rows_split;
  std::vector<int> cols_split;
};

namespace detail {
class Grid;
struct Access;
}  // namespace detail

/// A grid with an owner for each block. It is cheap to copy. Bad arguments are reported by
/// `transform`, on every rank, and at once by the queries.
class RELAYOUT_EXPORT assigned_grid2D {
 public:
  assigned_grid2D();
  assigned_grid2D(grid2D grid, const std::vector<std::vector<int>>& owners, int ranks);

  int num_rows() const;
  int num_cols() const;
  int num_blocks_row() const;
  int num_blocks_col() const;
  int num_ranks() const;
  interval rows_interval(int index) const;
  interval cols_interval(int index) const;
  int owner(int block_row, int block_col) const;
  /// For a block-cyclic grid, the first call lists the splits.
  const grid2D& grid() const;

  /// Rank r takes the blocks that were made for rank `labels[r]`, as `optimal_reordering` means it.
  /// Any permutation will do. It replaces an earlier one.
  void reorder_ranks(const std::vector<int>& labels);
  /// The rank that has the blocks that were made for `label`.
  int reordered_rank(int label) const;
  bool ranks_reordered() const { return !rank_of_label_.empty(); }

 private:
  friend struct detail::Access;
  template <class T>
  friend class grid_layout;

  std::shared_ptr<const detail::Grid> grid_;
  std::vector<int> rank_of_label_;
  bool has_data_ = false;  ///< It is that of a layout.
};

RELAYOUT_EXPORT std::ostream& operator<<(std::ostream& out, const interval& range);
RELAYOUT_EXPORT std::ostream& operator<<(std::ostream& out, const assigned_grid2D& grid);

}  // namespace on_relayout
}  // namespace costa
// NOLINTEND(readability-identifier-naming)
