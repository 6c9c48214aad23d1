// The released functions for layouts.

#include "bindings/c/handles.hpp"

using namespace relayout;
using c::required;
using c::status_of;
using detail::BlacsLayout;

namespace {

int hand_over(relayout_layout** result, relayout_layout* made) {
  std::unique_ptr<relayout_layout> owned(made);
  return status_of([&] {
    required(result, "layout") = owned.release();
    if (*result == nullptr) throw std::bad_alloc();
  });
}

/// A fault in the arguments goes into the layout.
int create(relayout_layout** result, const std::function<relayout_layout()>& make) {
  relayout_layout* made = nullptr;
  const int status = status_of([&] { made = new relayout_layout(make()); });
  return hand_over(result, status == RELAYOUT_INVALID_ARGUMENT
                               ? relayout_invalid(relayout_error_message())
                               : made);
}

int ask(const relayout_layout* handle, const std::function<void(const Layout&)>& query) {
  if (const int status = relayout_validate(handle)) return status;
  return status_of([&] { query(handle->get()); });
}

void give_extent(Extent extent, int64_t* rows, int64_t* cols) {
  required(rows, "rows") = extent.rows;
  required(cols, "cols") = extent.cols;
}

BlacsLayout::Grid grid_of(int rows, int cols, int order, const int* ranks) {
  const bool listed = ranks != nullptr && rows > 0 && cols > 0;
  return {rows, cols, c::order_of(order), c::list(ranks, listed ? Index{rows} * cols : 0, "ranks")};
}

}  // namespace

int relayout_layout_block_cyclic(int64_t rows, int64_t cols, int64_t block_rows, int64_t block_cols,
                                 int grid_rows, int grid_cols, int grid_order, const int* ranks,
                                 int first_owner_row, int first_owner_col,
                                 relayout_layout** layout) {
  const std::array<int64_t, 2> first = {first_owner_row, first_owner_col};
  const relayout_cyclic_options_t options = {
      sizeof(options), grid_order != RELAYOUT_ROW_MAJOR ? 1 : 0, ranks, first.data(), nullptr};
  return hand_over(layout,
                   relayout_block_cyclic(2, std::array{rows, cols}.data(),
                                         std::array{block_rows, block_cols}.data(),
                                         std::array{grid_rows, grid_cols}.data(), &options));
}

int relayout_layout_cyclic(int axes, const int64_t* shape, const int64_t* block, const int* grid,
                           const int* ranks, const int64_t* first_owner, relayout_layout** layout) {
  const relayout_cyclic_options_t options = {sizeof(options), 0, ranks, first_owner, nullptr};
  return hand_over(layout, relayout_block_cyclic(axes, shape, block, grid, &options));
}

int relayout_layout_from_descriptor(const int* descriptor, int grid_rows, int grid_cols,
                                    int grid_order, const int* ranks, relayout_layout** layout) {
  return create(layout, [&]() -> relayout_layout {
    required(descriptor, "descriptor");
    if (grid_order != RELAYOUT_FROM_BLACS)
      return {BlacsLayout::on(grid_of(grid_rows, grid_cols, grid_order, ranks), descriptor)};
    std::optional<BlacsLayout::Grid> given;
    if (grid_rows != 0 || grid_cols != 0)
      given = grid_of(grid_rows, grid_cols, RELAYOUT_ROW_MAJOR, ranks);
    if (auto on_blacs = BlacsLayout::read(descriptor, given)) return {{}, on_blacs};
    return {given ? BlacsLayout::on(*given, descriptor) : Layout::invalid(BlacsLayout::kAbsent)};
  });
}

int relayout_layout_grid(int block_rows, const int64_t* row_splits, int block_cols,
                         const int64_t* col_splits, const int* owners, relayout_layout** layout) {
  return create(layout, [&]() -> relayout_layout {
    if (block_rows < 0 || block_cols < 0) refuse("a list of splits is empty; it must start with 0");
    std::vector<std::vector<int>> table(block_rows);
    for (Index row = 0; row < block_rows && block_cols > 0; ++row)
      table[row] = c::list(&required(owners, "owners") + row * block_cols, block_cols, "owners");
    return {Layout::grid(c::list(row_splits, Index{block_rows} + 1, "row_splits"),
                         c::list(col_splits, Index{block_cols} + 1, "col_splits"), table)};
  });
}

int relayout_layout_submatrix(const relayout_layout* whole, int64_t row, int64_t col, int64_t rows,
                              int64_t cols, relayout_layout** layout) {
  const bool is_column =
      whole != nullptr && whole->plain.axis_count() == 1 && col == 0 && cols == 1;
  return hand_over(layout, relayout_window(whole, is_column ? 1 : 2, std::array{row, col}.data(),
                                           std::array{rows, cols}.data()));
}

int relayout_layout_invalid(const char* why, relayout_layout** layout) {
  return hand_over(layout, relayout_invalid(why));
}

int relayout_layout_tiled(int axes, const int* blocks, const int64_t* splits, const int* owners,
                          relayout_layout** layout) {
  return hand_over(layout, relayout_tiled(axes, blocks, splits, owners));
}

int relayout_layout_split(int axes, const int64_t* shape, const int* grid,
                          relayout_layout** layout) {
  return hand_over(layout, relayout_split(axes, shape, grid, nullptr));
}

int relayout_layout_boxes(int axes, const int64_t* shape, int count, const int64_t* corners,
                          relayout_layout** layout) {
  return hand_over(layout, relayout_boxes(axes, shape, count, corners));
}

int relayout_layout_subarray(const relayout_layout* whole, int axes, const int64_t* start,
                             const int64_t* shape, relayout_layout** layout) {
  return hand_over(layout, relayout_window(whole, axes, start, shape));
}

int relayout_layout_replicated(const relayout_layout* single, int count, const int* originals,
                               relayout_layout** layout) {
  return hand_over(layout, relayout_replicated(single, count, originals));
}

int relayout_layout_validate(const relayout_layout* layout) { return relayout_validate(layout); }

int relayout_layout_size(const relayout_layout* layout, int64_t* rows, int64_t* cols) {
  return ask(layout, [&](const Layout& matrix) { give_extent(matrix.size(), rows, cols); });
}

int relayout_layout_owner(const relayout_layout* layout, int64_t row, int64_t col, int* owner) {
  return ask(layout,
             [&](const Layout& matrix) { required(owner, "owner") = matrix.owner(row, col); });
}

int relayout_layout_local_size(const relayout_layout* layout, int rank, int64_t* rows,
                               int64_t* cols) {
  return ask(layout,
             [&](const Layout& matrix) { give_extent(matrix.local_size(rank), rows, cols); });
}

int relayout_layout_local_indices(const relayout_layout* layout, int rank, int64_t* rows,
                                  int64_t* cols) {
  const int status = rows != nullptr ? relayout_local_indices(layout, rank, 0, rows) : 0;
  return status == 0 && cols != nullptr ? relayout_local_indices(layout, rank, 1, cols) : status;
}

int relayout_layout_blocks(const relayout_layout* layout, int rank, int64_t capacity,
                           relayout_block* blocks, int64_t* count) {
  return relayout_blocks(layout, rank, capacity, blocks, count);
}

int relayout_layout_shape(const relayout_layout* layout, int* axes, int64_t* shape) {
  return relayout_shape(layout, axes, shape);
}

int relayout_layout_owner_of(const relayout_layout* layout, const int64_t* index, int* owner) {
  return relayout_owner(layout, index, owner);
}

int relayout_layout_local_shape(const relayout_layout* layout, int rank, int64_t* shape) {
  return relayout_local_shape(layout, rank, shape);
}

int relayout_layout_box(const relayout_layout* layout, int rank, int64_t* start, int64_t* stop) {
  return relayout_box(layout, rank, start, stop);
}

int relayout_layout_axis_indices(const relayout_layout* layout, int rank, int axis,
                                 int64_t* indices) {
  return relayout_local_indices(layout, rank, axis, indices);
}
