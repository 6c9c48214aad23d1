#pragma once

#include <array>
#include <mutex>
#include <relayout/layout.hpp>
#include <vector>

#include "base/encoder.hpp"
#include "base/small_vector.hpp"

namespace relayout::planning {

/// Dimensions are numbered, so that code is written once for rows and columns.
constexpr int kRows = 0;
constexpr int kCols = 1;

/// A row class and a column class: the unit of ownership.
using Cell = std::array<int, 2>;
using Cells = SmallVector<Cell, 1>;

/// The owner of each cell. Layouts may share it, also between threads.
///
/// Ranks that fill the cells in order are a formula, so that they cost the same at any count.
class Owners {
 public:
  /// Ranks 0, 1, 2, ... in this order.
  Owners(int rows, int cols, Order order);
  /// `table` goes by row class, then column class.
  Owners(int rows, int cols, std::vector<int> table);

  int of(Cell cell) const {
    const Index at = cell[kRows] * step_[kRows] + cell[kCols] * step_[kCols];
    return listed_ ? table_[at] : static_cast<int>(at);
  }
  /// Column by column. Only the last rank that was asked for is found without a search.
  Cells cells_of(int rank) const;
  /// By row class, then column class. A formula is written out at the first call.
  const std::vector<int>& table() const;

  int classes(int dimension) const { return shape_[dimension]; }
  int rank_count() const { return rank_count_; }
  Index most_cells_of_a_rank() const { return most_cells_; }
  const Fingerprint& fingerprint() const { return fingerprint_; }
  Index memory_bytes() const { return listed_ ? std::ssize(table_) * Index{sizeof(int)} : 0; }

  bool operator==(const Owners& other) const;

 private:
  void fill_in_order(Order order);
  bool follows_formula(const std::vector<int>& table) const;

  std::array<int, 2> shape_;
  std::array<Index, 2> step_ = {};
  bool listed_ = false;
  int rank_count_ = 0;
  Index most_cells_ = 1;
  Fingerprint fingerprint_ = {};

  mutable std::mutex mutex_;
  mutable std::vector<int> table_;
  mutable int last_rank_ = -1;
  mutable Cells last_cells_;
};

}  // namespace relayout::planning
