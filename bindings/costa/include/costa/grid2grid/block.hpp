#pragma once

#include <complex>
#include <costa/grid2grid/grid2D.hpp>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>

// NOLINTBEGIN(readability-identifier-naming)
namespace costa {
inline namespace on_relayout {

struct block_coordinates {
  block_coordinates() = default;
  block_coordinates(int block_row, int block_col) : row(block_row), col(block_col) {}

  int row = 0;
  int col = 0;
};

namespace detail {

struct Place {
  interval rows;
  interval cols;
  void* data;
  int stride;
};

/// Where a rank keeps its part: in `places`, or if it has a `label`, in one local array.
struct Memory {
  std::vector<Place> places;
  bool is_local_array = false;
  int label = 0;
  void* data = nullptr;
  int stride = 0;
  std::string fault;
};

/// Elements that one pointer reaches, with their indices. Steps count elements.
struct Piece {
  void* data;
  std::ptrdiff_t row_step;
  std::ptrdiff_t col_step;
  std::vector<int> rows;
  std::vector<int> cols;
};

RELAYOUT_EXPORT block_coordinates find_block(const assigned_grid2D& grid, int row, int col);
/// Those that are not empty, column by column within each piece.
RELAYOUT_EXPORT std::vector<Place> list_blocks(const assigned_grid2D& grid, const Memory& memory,
                                               char ordering, std::size_t element_bytes);
RELAYOUT_EXPORT void for_each_piece(const assigned_grid2D& grid, const Memory& memory,
                                    char ordering, std::size_t element_bytes,
                                    const std::function<void(const Piece&)>& visit);

}  // namespace detail

/// A block in this rank's memory. `stride` is its leading dimension.
template <class T>
struct block {
  block() = default;
  block(interval rows, interval cols, block_coordinates place, T* first, int leading_dimension)
      : rows_interval(rows),
        cols_interval(cols),
        coordinates(place),
        data(first),
        stride(leading_dimension) {}
  block(const assigned_grid2D& grid, interval rows, interval cols, T* first, int leading_dimension)
      : block(rows, cols, detail::find_block(grid, rows.start, cols.start), first,
              leading_dimension) {}

  int n_rows() const { return rows_interval.length(); }
  int n_cols() const { return cols_interval.length(); }
  bool non_empty() const { return rows_interval.non_empty() && cols_interval.non_empty(); }
  T& local_element(int row, int col) const {
    const bool by_rows = ordering == 'R' || ordering == 'r';
    return data[std::ptrdiff_t{by_rows ? row : col} * stride + (by_rows ? col : row)];
  }
  std::pair<int, int> local_to_global(int row, int col) const {
    return {rows_interval.start + row, cols_interval.start + col};
  }

  interval rows_interval;
  interval cols_interval;
  block_coordinates coordinates;
  T* data = nullptr;
  int stride = 0;
  char ordering = 'C';  ///< That of its layout counts.
};

template <class T>
class grid_layout;

/// This rank's part of a layout.
template <class T>
class local_blocks {
 public:
  local_blocks() = default;
  local_blocks(const std::vector<block<T>>& blocks) {
    memory_.places.reserve(blocks.size());
    for (const block<T>& one : blocks)
      memory_.places.push_back({one.rows_interval, one.cols_interval, one.data, one.stride});
  }
  explicit local_blocks(detail::Memory memory) : memory_(std::move(memory)) {}

  const detail::Memory& memory() const { return memory_; }

  /// Of a layout. The first call of either lists its non-empty blocks.
  std::size_t num_blocks() const { return listed().size(); }
  const block<T>& get_block(std::size_t index) const { return listed().at(index); }

 private:
  friend class grid_layout<T>;

  const std::vector<block<T>>& listed() const {
    if (!listed_.empty()) return listed_;
    for (const detail::Place& place : detail::list_blocks(grid_, memory_, ordering_, sizeof(T))) {
      listed_.emplace_back(grid_, place.rows, place.cols, static_cast<T*>(place.data),
                           place.stride);
      listed_.back().ordering = ordering_;
    }
    return listed_;
  }

  detail::Memory memory_;
  assigned_grid2D grid_;
  char ordering_ = 'C';
  mutable std::vector<block<T>> listed_;
};

}  // namespace on_relayout
}  // namespace costa
// NOLINTEND(readability-identifier-naming)
