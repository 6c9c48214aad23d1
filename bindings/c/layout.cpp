#include <algorithm>

#include "bindings/c/handles.hpp"

using namespace relayout;
using c::create;
using c::required;
using c::status_of;
using c::valid;

namespace {

ProcessGrid process_grid(int rows, int cols, int order, const int* ranks) {
  ProcessGrid grid = {rows, cols, c::order_of(order)};
  if (ranks != nullptr && rows > 0 && cols > 0)
    grid.ranks.assign(ranks, ranks + Index{rows} * cols);
  return grid;
}

int give_extent(int64_t* rows, int64_t* cols, const std::function<Extent()>& get) {
  return status_of([&] {
    const Extent extent = get();
    required(rows, "rows") = extent.rows;
    required(cols, "cols") = extent.cols;
  });
}

}  // namespace

int relayout_layout_block_cyclic(int64_t rows, int64_t cols, int64_t block_rows, int64_t block_cols,
                                 int grid_rows, int grid_cols, int grid_order, const int* ranks,
                                 int first_owner_row, int first_owner_col,
                                 relayout_layout** layout) {
  return create(layout, [&] {
    return Layout::block_cyclic({rows, cols}, {block_rows, block_cols},
                                process_grid(grid_rows, grid_cols, grid_order, ranks),
                                {first_owner_row, first_owner_col});
  });
}

int relayout_layout_from_descriptor(const int* descriptor, int grid_rows, int grid_cols,
                                    int grid_order, const int* ranks, relayout_layout** layout) {
  return create(layout, [&] {
    const auto matrix = c::BlacsLayout::Matrix::of(&required(descriptor, "descriptor"));
    if (grid_order != RELAYOUT_FROM_BLACS)
      return relayout_layout{matrix.on(process_grid(grid_rows, grid_cols, grid_order, ranks))};
    std::optional<ProcessGrid> given;
    if (grid_rows != 0 || grid_cols != 0)
      given = process_grid(grid_rows, grid_cols, RELAYOUT_ROW_MAJOR, ranks);
    if (auto on_blacs = c::BlacsLayout::read(descriptor, given))
      return relayout_layout{{}, on_blacs};
    return relayout_layout{
        given
            ? matrix.on(*given)
            : Layout::invalid(
                  "the program has no BLACS to ask for the descriptor's grid; give the grid, or if "
                  "BLACS is a static library, link with -Wl,-u,blacs_get_,-u,blacs_gridinfo_")};
  });
}

int relayout_layout_grid(int block_rows, const int64_t* row_splits, int block_cols,
                         const int64_t* col_splits, const int* owners, relayout_layout** layout) {
  return create(layout, [&] {
    if (block_rows < 0 || block_cols < 0)
      return Layout::invalid("a list of splits is empty; it must start with 0");
    required(row_splits, "row_splits");
    required(col_splits, "col_splits");
    std::vector<std::vector<int>> table(block_rows);
    for (Index row = 0; row < block_rows && block_cols > 0; ++row) {
      const int* first = &required(owners, "owners") + row * block_cols;
      table[row].assign(first, first + block_cols);
    }
    return Layout::grid({row_splits, row_splits + block_rows + 1},
                        {col_splits, col_splits + block_cols + 1}, table);
  });
}

int relayout_layout_invalid(const char* why, relayout_layout** layout) {
  return create(layout, [&] { return Layout::invalid(&required(why, "why")); });
}

int relayout_layout_submatrix(const relayout_layout* whole, int64_t row, int64_t col, int64_t rows,
                              int64_t cols, relayout_layout** layout) {
  return create(layout, [&] {
    return c::derived(required(whole, "whole"), [=](const Layout& from) {
      return from.submatrix({row, col}, {rows, cols});
    });
  });
}

void relayout_layout_free(relayout_layout* layout) { delete layout; }

int relayout_layout_validate(const relayout_layout* layout) {
  return status_of([&] { valid(layout); });
}

int relayout_layout_size(const relayout_layout* layout, int64_t* rows, int64_t* cols) {
  return give_extent(rows, cols, [&] { return valid(layout).size(); });
}

int relayout_layout_owner(const relayout_layout* layout, int64_t row, int64_t col, int* owner) {
  return status_of([&] { required(owner, "owner") = valid(layout).owner(row, col); });
}

int relayout_layout_local_size(const relayout_layout* layout, int rank, int64_t* rows,
                               int64_t* cols) {
  return give_extent(rows, cols, [&] { return valid(layout).local_size(rank); });
}

int relayout_layout_local_indices(const relayout_layout* layout, int rank, int64_t* rows,
                                  int64_t* cols) {
  return status_of([&] {
    if (rows != nullptr) std::ranges::copy(valid(layout).local_rows(rank), rows);
    if (cols != nullptr) std::ranges::copy(valid(layout).local_cols(rank), cols);
  });
}

int relayout_layout_blocks(const relayout_layout* layout, int rank, int64_t capacity,
                           relayout_block* blocks, int64_t* count) {
  return status_of([&] {
    const std::vector<Block> all = valid(layout).blocks(rank);
    required(count, "count") = std::ssize(all);
    for (Index n = 0; n < std::min(capacity, *count); ++n) {
      const auto& [row, col, offset, size] = all[n];
      (&required(blocks, "blocks"))[n] = {row, col, offset.row, offset.col, size.rows, size.cols};
    }
  });
}
