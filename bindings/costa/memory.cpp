// Where a rank keeps its part of a layout.

#include <costa/layout.hpp>

#include "base/fail.hpp"
#include "bindings/costa/grid.hpp"

namespace costa {
inline namespace on_relayout {
namespace detail {
namespace {

using relayout::Index;
using relayout::Order;

/// The block that holds an index.
int block_at(const std::vector<int>& splits, int index) {
  return static_cast<int>(std::ranges::upper_bound(splits, index) - splits.begin()) - 1;
}

Order order_of(char ordering) {
  if (ordering == 'R' || ordering == 'r') return Order::row_major;
  if (ordering != 'C' && ordering != 'c')
    relayout::refuse("the ordering of its blocks is '{}'; it must be R or C", ordering);
  return Order::column_major;
}

/// In the whole matrix, as Relayout counts them.
relayout::BlockView<void> block_of(const assigned_grid2D& grid, const Place& place, Order order) {
  const auto [row, col] = find_block(grid, place.rows.start, place.cols.start);
  if (grid.rows_interval(row) != place.rows || grid.cols_interval(col) != place.cols) {
    relayout::refuse("the rows [{}, {}) and the columns [{}, {}) are not a block of its grid",
                     place.rows.start, place.rows.end, place.cols.start, place.cols.end);
  }
  relayout::BlockView<void> view = {row, col, place.data, place.stride, order};
  if (const auto& cyclic = Access::grid(grid).cyclic) {
    const auto& [rows, cols] = *cyclic;
    if (rows.offset % rows.block != 0 || cols.offset % cols.block != 0)
      relayout::refuse("a submatrix that starts inside a block needs one local array");
    view.row += rows.offset / rows.block;
    view.col += cols.offset / cols.block;
  }
  return view;
}

std::vector<int> indices(interval range) {
  std::vector<int> all(std::max(range.length(), 0));
  std::iota(all.begin(), all.end(), range.start);
  return all;
}

}  // namespace

block_coordinates find_block(const assigned_grid2D& grid, int row, int col) {
  const grid2D& splits = Access::grid(grid).splits();
  return {block_at(splits.rows_split, row), block_at(splits.cols_split, col)};
}

Memory memory_of(const assigned_grid2D& grid, int count, const block_t* blocks) {
  Memory memory;
  try {
    if (count < 0 || (count > 0 && blocks == nullptr))
      relayout::refuse("its list of {} local blocks is null, or its count negative", count);
    memory.places.reserve(count);
    for (const auto& [data, stride, row, col] : std::span(blocks, count))
      memory.places.push_back({grid.rows_interval(row), grid.cols_interval(col), data, stride});
  } catch (const relayout::Error& error) {
    memory.fault = error.what();
  }
  return memory;
}

relayout::RawView view_of(const Side& side, int rank) try {
  if (side.grid == nullptr) relayout::refuse("the batch needs as many sources as targets");
  const Memory& memory = *side.memory;
  if (!memory.fault.empty()) relayout::refuse("{}", memory.fault);
  relayout::RawView view = {Access::layout(*side.grid), rank, memory.data, memory.stride,
                            order_of(side.ordering)};
  if (memory.is_local_array) {
    // A rank outside the grid may have said anything.
    const int given = side.grid->reordered_rank(memory.label);
    if (given != rank && view.layout.local_shape(rank)[0] > 0) view.rank = given;
    return view;
  }
  auto blocks = std::make_shared<std::vector<relayout::BlockView<void>>>();
  blocks->reserve(memory.places.size());
  for (const Place& place : memory.places) {
    if (place.rows.non_empty() && place.cols.non_empty())
      blocks->push_back(block_of(*side.grid, place, view.order));
  }
  view.blocks = std::move(blocks);
  return view;
} catch (const relayout::Error& error) {
  return {relayout::Layout::invalid(error.what()), rank};
}

std::vector<Place> list_blocks(const assigned_grid2D& grid, const Memory& memory, char ordering,
                               std::size_t element_bytes) {
  // Where each block starts in a list of indices, and at last the list's end.
  const auto starts = [](const std::vector<int>& list, const std::vector<int>& splits) {
    std::vector<int> places = {0};
    for (int at = 0; at < std::ssize(list); places.push_back(at))
      at += splits[block_at(splits, list[at]) + 1] - list[at];
    return places;
  };
  std::vector<Place> blocks;
  for_each_piece(grid, memory, ordering, element_bytes, [&](const Piece& piece) {
    const std::vector<int> rows = starts(piece.rows, grid.grid().rows_split);
    const std::vector<int> cols = starts(piece.cols, grid.grid().cols_split);
    for (size_t j = 0; j + 1 < cols.size(); ++j) {
      for (size_t i = 0; i + 1 < rows.size(); ++i) {
        const Index offset = rows[i] * piece.row_step + cols[j] * piece.col_step;
        blocks.push_back({{piece.rows[rows[i]], piece.rows.at(rows[i + 1] - 1) + 1},
                          {piece.cols[cols[j]], piece.cols.at(cols[j + 1] - 1) + 1},
                          static_cast<std::byte*>(piece.data) + offset * element_bytes,
                          static_cast<int>(std::max(piece.row_step, piece.col_step))});
      }
    }
  });
  return blocks;
}

void for_each_piece(const assigned_grid2D& grid, const Memory& memory, char ordering,
                    std::size_t element_bytes, const std::function<void(const Piece&)>& visit) {
  if (!memory.fault.empty()) relayout::refuse("{}", memory.fault);
  const Order order = order_of(ordering);
  for (const auto& [rows, cols, data, stride] : memory.places) {
    const bool by_columns = order == Order::column_major;
    const int pitch = stride != 0 ? stride : (by_columns ? rows : cols).length();
    visit({data, by_columns ? 1 : pitch, by_columns ? pitch : 1, indices(rows), indices(cols)});
  }
  if (!memory.is_local_array || memory.label < 0) return;
  const auto bytes = static_cast<Index>(element_bytes);
  const relayout::RawView view = {Access::grid(grid).layout, memory.label, memory.data,
                                  memory.stride, order};
  view.for_each_part(bytes, [&](const relayout::RawView::Part& part) {
    visit({part.data,
           part.strides[0] / bytes,
           part.strides[1] / bytes,
           {part.indices[0].begin(), part.indices[0].end()},
           {part.indices[1].begin(), part.indices[1].end()}});
  });
}

}  // namespace detail
}  // namespace on_relayout
}  // namespace costa
