#pragma once

#include "tests/runtime/local_matrix.hpp"

// Matrices of doubles whose elements tell their places, on all ranks.

namespace relayout::test {

inline double number(Index row, Index col) { return static_cast<double>(row * 100'000 + col); }

inline Layout by_rows(Extent size, Index block) {
  return Layout::block_cyclic(size, {block, block}, {world_size(), 1});
}
inline Layout by_cols(Extent size, Index block) {
  return Layout::block_cyclic(size, {block, block}, {1, world_size()});
}

inline Matrix<double> numbered(const Layout& layout) {
  Matrix<double> matrix(layout, world_rank());
  matrix.for_each([](Index row, Index col, double& x) { x = number(row, col); });
  return matrix;
}

inline Index count_wrong(const View<const double>& matrix,
                         const std::function<double(Index, Index)>& expected = number) {
  Index wrong = 0;
  Index seen = 0;
  matrix.for_each([&](Index row, Index col, double x) {
    ++seen;
    wrong += x == expected(row, col) ? 0 : 1;
  });
  const Extent size = matrix.layout().size();
  return sum_over_ranks(wrong) + std::abs(sum_over_ranks(seen) - size.rows * size.cols);
}

inline ContextOptions sharing(bool on) {
  ContextOptions options;
  options.shared_memory = on;
  return options;
}

}  // namespace relayout::test
