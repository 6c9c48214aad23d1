#pragma once

#include <costa/grid2grid/scalapack_layout.hpp>

// NOLINTBEGIN(readability-identifier-naming)
namespace costa {
inline namespace on_relayout {

/// One of this rank's blocks: its memory, its leading dimension, and its place in the grid.
struct block_t {
  void* data;
  int ld;
  int row;
  int col;
};

/// Each list of splits has one entry more than there are blocks. `owners` goes row by row.
RELAYOUT_EXPORT assigned_grid2D custom_grid(int row_blocks, int col_blocks, const int* row_splits,
                                            const int* col_splits, const int* owners);

/// The submatrix starts at (i, j), from 1. Ranks fill the grid by rows for 'R', and by columns for
/// 'C'.
RELAYOUT_EXPORT assigned_grid2D block_cyclic_grid(int m, int n, int block_m, int block_n, int i,
                                                  int j, int sub_m, int sub_n, int grid_m,
                                                  int grid_n, char rank_order, int first_owner_row,
                                                  int first_owner_col);

namespace detail {
RELAYOUT_EXPORT Memory memory_of(const assigned_grid2D& grid, int count, const block_t* blocks);
}

template <class T>
grid_layout<T> custom_layout(int row_blocks, int col_blocks, const int* row_splits,
                             const int* col_splits, const int* owners, int count,
                             const block_t* blocks, char ordering) {
  const assigned_grid2D grid = custom_grid(row_blocks, col_blocks, row_splits, col_splits, owners);
  return {grid, local_blocks<T>(detail::memory_of(grid, count, blocks)), ordering};
}

/// `data` is the local array of the whole matrix, as the grid gives it to `rank`.
template <class T>
grid_layout<T> block_cyclic_layout(int m, int n, int block_m, int block_n, int i, int j, int sub_m,
                                   int sub_n, int grid_m, int grid_n, char rank_order,
                                   int first_owner_row, int first_owner_col, T* data,
                                   int leading_dimension, char ordering, int rank) {
  return {block_cyclic_grid(m, n, block_m, block_n, i, j, sub_m, sub_n, grid_m, grid_n, rank_order,
                            first_owner_row, first_owner_col),
          local_blocks<T>(detail::Memory{{}, true, rank, data, leading_dimension, {}}), ordering};
}

}  // namespace on_relayout
}  // namespace costa
// NOLINTEND(readability-identifier-naming)
