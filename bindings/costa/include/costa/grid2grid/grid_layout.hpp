#pragma once

#include <mpi.h>

#include <costa/grid2grid/block.hpp>

// Programs that were written for COSTA's headers count on getting these through them.
#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstring>
#include <iostream>
#include <numeric>
#include <tuple>
#include <unordered_map>

// NOLINTBEGIN(readability-identifier-naming)
namespace costa {
inline namespace on_relayout {

/// A grid, and where this rank keeps its blocks: by columns for 'C', and by rows for 'R'. Indices
/// count from the corner of the submatrix.
template <class T>
class grid_layout {
 public:
  grid_layout() = default;
  grid_layout(assigned_grid2D owners, local_blocks<T> memory, char order)
      : grid(std::move(owners)), blocks(std::move(memory)), ordering(order) {
    grid.has_data_ = true;
    blocks.grid_ = grid;
    blocks.ordering_ = order;
  }

  int num_rows() const { return grid.num_rows(); }
  int num_cols() const { return grid.num_cols(); }
  int num_blocks_row() const { return grid.num_blocks_row(); }
  int num_blocks_col() const { return grid.num_blocks_col(); }
  int num_ranks() const { return grid.num_ranks(); }
  void reorder_ranks(const std::vector<int>& labels) { grid.reorder_ranks(labels); }
  int reordered_rank(int label) const { return grid.reordered_rank(label); }
  bool ranks_reordered() const { return grid.ranks_reordered(); }

  // These are not collective, and see only this rank's elements.

  void fill(T value) {
    for_each([&](int, int, T& x) { x = value; });
  }
  /// A factor of 0 also clears NaN.
  void scale_by(T factor) {
    if (factor == T(0)) return fill(factor);
    if (factor != T(1)) for_each([&](int, int, T& x) { x *= factor; });
  }
  template <class Function>
  void initialize(Function value_at) {
    for_each([&](int row, int col, T& x) { x = static_cast<T>(value_at(row, col)); });
  }
  template <class Function>
  void apply(Function new_value) {
    for_each([&](int row, int col, T& x) { x = static_cast<T>(new_value(row, col, x)); });
  }
  template <class Function>
  T accumulate(Function combine, T result) const {
    for_each([&](int, int, const T& x) { result = combine(result, x); });
    return result;
  }
  template <class Function>
  bool validate(Function expected, double tolerance = 1e-12) const {
    bool all = true;
    for_each([&](int row, int col, const T& x) {
      all = all && std::abs(x - static_cast<T>(expected(row, col))) <= tolerance;
    });
    return all;
  }

  assigned_grid2D grid;
  local_blocks<T> blocks;
  char ordering = 'C';

 private:
  template <class Visit>
  void for_each(Visit visit) const {
    detail::for_each_piece(
        grid, blocks.memory(), ordering, sizeof(T), [&](const detail::Piece& piece) {
          const auto at = [&](std::ptrdiff_t i, std::ptrdiff_t j) {
            visit(piece.rows[i], piece.cols[j],
                  static_cast<T*>(piece.data)[i * piece.row_step + j * piece.col_step]);
          };
          const bool by_columns = piece.row_step == 1;
          const auto lines =
              static_cast<std::ptrdiff_t>((by_columns ? piece.cols : piece.rows).size());
          const auto length =
              static_cast<std::ptrdiff_t>((by_columns ? piece.rows : piece.cols).size());
          for (std::ptrdiff_t line = 0; line < lines; ++line) {
            for (std::ptrdiff_t n = 0; n < length; ++n) by_columns ? at(n, line) : at(line, n);
          }
        });
  }
};

template <class T>
using layout_ref = std::reference_wrapper<grid_layout<T>>;

}  // namespace on_relayout
}  // namespace costa
// NOLINTEND(readability-identifier-naming)
