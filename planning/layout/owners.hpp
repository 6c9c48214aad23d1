#pragma once

#include <algorithm>
#include <array>
#include <mutex>
#include <optional>
#include <relayout/layout.hpp>
#include <vector>

#include "base/encoder.hpp"
#include "base/small_vector.hpp"
#include "planning/layout/copies.hpp"

namespace relayout::planning {

/// The axes of a matrix are numbered, so that code is written once for rows and columns.
constexpr int kRows = 0;
constexpr int kCols = 1;

/// A class of each axis, and 0 beyond: the unit of ownership.
using Cell = std::array<int, kMaxAxes>;
using Cells = SmallVector<Cell, 1>;

/// The owner of each cell, and who has copies. Layouts may share it, also between threads.
///
/// In a grid all cells exist, and are numbered in C order. Ranks that fill them in order are a
/// formula, so that they cost the same at any count. Boxes are a list of cells, sorted by owner.
/// Each numbered box has a class of its own on axis 0, so no two have the same cell.
class Owners {
 public:
  /// Ranks 0, 1, 2, ... in this order. `classes` has the count of each axis.
  Owners(std::span<const int> classes, Order order);
  /// `table` has the owner of each cell of a grid, or else of each of `boxes`. `originals` is that
  /// of `Copies`. Boxes are numbered if there are `numbers`.
  Owners(std::span<const int> classes, std::vector<int> table, std::span<const int> originals = {},
         std::optional<std::vector<Cell>> boxes = {}, std::optional<std::vector<int>> numbers = {});

  bool is_grid() const { return !boxes_; }
  bool is_numbered() const { return numbers_.has_value(); }
  Index cell_count() const { return cell_count_; }
  Cell cell(Index number) const;
  const Cell& box(Index number) const { return (*boxes_)[number]; }
  /// The caller's number for the box at a place of the list.
  int box_number(Index place) const { return (*numbers_)[place]; }
  /// The same for the box that has a class of axis 0.
  int number_of_class(int cls) const { return numbers_by_class_[cls]; }
  /// Those of a rank's `cells_of`. Empty unless they are numbered.
  std::span<const int> numbers_of(int rank) const;
  /// Of a cell of a grid.
  int of(const Cell& cell) const {
    Index at = 0;
    for (int axis = 0; axis < axes_; ++axis) at += cell[axis] * step_[axis];
    return listed_ ? table_[at] : static_cast<int>(at);
  }
  /// Those of a grid come column by column. Only the last rank that was asked for is found without
  /// a search.
  Cells cells_of(int rank) const;
  /// By the cells' numbers. A formula is written out at the first call.
  const std::vector<int>& table() const;
  const Copies& copies() const { return copies_; }

  std::span<const int> classes() const { return {classes_.data(), static_cast<size_t>(axes_)}; }
  int rank_count() const { return rank_count_; }
  Index most_cells_of_a_rank() const { return most_cells_; }
  const Fingerprint& fingerprint() const { return fingerprint_; }
  Index memory_bytes() const;

  /// The same cells with other owners.
  std::shared_ptr<const Owners> with(std::vector<int> table, std::span<const int> originals) const;

  bool operator==(const Owners& other) const;

 private:
  void fill_in_order(Order order);
  /// Calls `visit(owner)` for each cell, as the formula has them.
  template <class Visit>
  void for_each_by_formula(Visit visit) const;
  void sort_boxes();

  int axes_;
  Cell classes_ = {};
  std::array<Index, kMaxAxes> step_ = {};
  bool listed_ = false;
  Index cell_count_ = 0;
  int rank_count_ = 0;
  Index most_cells_ = 1;
  Fingerprint fingerprint_ = {};
  std::optional<std::vector<Cell>> boxes_;
  std::optional<std::vector<int>> numbers_;
  std::vector<int> numbers_by_class_;
  Copies copies_;

  mutable std::mutex mutex_;
  mutable std::vector<int> table_;
  mutable int last_rank_ = -1;
  mutable Cells last_cells_;
};

/// Moves on to the next cell in C order. Returns false after the last.
inline bool next_cell(Cell& cell, std::span<const int> classes) {
  for (size_t axis = classes.size(); axis-- > 0; cell[axis] = 0) {
    if (++cell[axis] < classes[axis]) return true;
  }
  return false;
}

}  // namespace relayout::planning
