#pragma once

#include <costa/grid2grid/grid_layout.hpp>

// NOLINTBEGIN(readability-identifier-naming)
namespace costa {
inline namespace on_relayout {

namespace scalapack {

enum ordering { row_major, column_major };

struct int_pair {
  int_pair() = default;
  int_pair(int first, int second) : row(first), col(second) {}

  int row = 0;
  int col = 0;
};

using matrix_dim = int_pair;
using block_dim = int_pair;
using elem_grid_coord = int_pair;
using rank_decomposition = int_pair;
using rank_grid_coord = int_pair;

}  // namespace scalapack

/// The submatrix's `corner` counts from 1. It takes the same time for any number of blocks.
RELAYOUT_EXPORT assigned_grid2D get_scalapack_grid(
    scalapack::matrix_dim size, scalapack::elem_grid_coord corner, scalapack::matrix_dim sub_size,
    scalapack::block_dim block_size, scalapack::rank_decomposition ranks,
    scalapack::ordering rank_order, scalapack::rank_grid_coord first_owner);

/// `data` is the local array of the whole matrix. It is written if the layout is a target.
template <class T>
grid_layout<T> get_scalapack_layout(int leading_dimension, scalapack::matrix_dim size,
                                    scalapack::elem_grid_coord corner,
                                    scalapack::matrix_dim sub_size, scalapack::block_dim block_size,
                                    scalapack::rank_decomposition ranks,
                                    scalapack::ordering rank_order,
                                    scalapack::rank_grid_coord first_owner, const T* data,
                                    char ordering, int rank) {
  return {
      get_scalapack_grid(size, corner, sub_size, block_size, ranks, rank_order, first_owner),
      local_blocks<T>(detail::Memory{{}, true, rank, const_cast<T*>(data), leading_dimension, {}}),
      ordering};
}

}  // namespace on_relayout
}  // namespace costa
// NOLINTEND(readability-identifier-naming)
