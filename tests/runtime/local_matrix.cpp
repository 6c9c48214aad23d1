#include "tests/runtime/local_matrix.hpp"

namespace relayout::test {

Placement::Placement(Random& random, const ReferenceLayout& layout, int rank, Order order,
                     bool mixed)
    : by_block(random.chance(35)) {
  const auto indices = [&](int d, const std::set<int>& blocks) {
    std::vector<Index> found;
    for (Index n = 0; n < std::ssize(layout.block_of[d]); ++n) {
      if (blocks.contains(layout.block_of[d][n])) found.push_back(n);
    }
    return found;
  };
  const auto add_array = [&](const std::set<int>& block_rows, const std::set<int>& block_cols) {
    const std::vector<Index> rows = indices(0, block_rows);
    const std::vector<Index> cols = indices(1, block_cols);
    if (rows.empty() || cols.empty()) return;
    const bool by_columns = (order == Order::column_major) != (mixed && random.chance(40));
    const Index pitch =
        std::ssize(by_columns ? rows : cols) + Index{random.between(0, 1)} * random.between(1, 5);
    arrays.push_back({*block_rows.begin(), *block_cols.begin(), size, pitch,
                      by_columns ? Order::column_major : Order::row_major});
    for (Index i = 0; i < std::ssize(rows); ++i) {
      for (Index j = 0; j < std::ssize(cols); ++j) {
        if (layout.owners[layout.block_of[0][rows[i]]][layout.block_of[1][cols[j]]] != rank)
          continue;
        elements.push_back({rows[i] - layout.offset.row, cols[j] - layout.offset.col,
                            size + (by_columns ? i + j * pitch : j + i * pitch)});
      }
    }
    size += pitch * std::ssize(by_columns ? cols : rows);
  };

  std::set<int> block_rows;
  std::set<int> block_cols;
  for (int i = 0; i < std::ssize(layout.owners); ++i) {
    for (int j = 0; j < std::ssize(layout.owners[i]); ++j) {
      if (layout.owners[i][j] != rank) continue;
      block_rows.insert(i);
      block_cols.insert(j);
      if (by_block) add_array({i}, {j});
    }
  }
  if (!by_block) add_array(block_rows, block_cols);
}

}  // namespace relayout::test
