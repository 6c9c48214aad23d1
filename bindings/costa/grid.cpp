#include "bindings/costa/grid.hpp"

#include <climits>
#include <costa/layout.hpp>

#include "base/fail.hpp"

namespace costa {
inline namespace on_relayout {

using detail::Access;
using relayout::Layout;

namespace {

assigned_grid2D invalid_grid(const std::string& why) {
  return Access::with(
      std::make_shared<detail::Grid>(Layout::invalid(why), 0, grid2D(), std::vector<int>()));
}

const detail::Grid& valid(const assigned_grid2D& grid) {
  Access::grid(grid).layout.validate();
  return Access::grid(grid);
}

int block_count(const assigned_grid2D& grid, int axis) {
  const detail::Grid& shared = valid(grid);
  if (shared.cyclic) return (*shared.cyclic)[axis].blocks();
  return axis == 0 ? shared.splits().n_rows : shared.splits().n_cols;
}

interval block_interval(const assigned_grid2D& grid, int axis, int index) {
  if (index < 0 || index >= block_count(grid, axis)) {
    relayout::refuse("there is no block {} {}; the grid has {}", axis == 0 ? "row" : "column",
                     index, block_count(grid, axis));
  }
  const detail::Grid& shared = Access::grid(grid);
  if (shared.cyclic)
    return {(*shared.cyclic)[axis].split(index), (*shared.cyclic)[axis].split(index + 1)};
  return axis == 0 ? shared.splits().row_interval(index) : shared.splits().col_interval(index);
}

std::shared_ptr<const detail::Grid> listed_grid(grid2D grid, std::vector<int> owners, int ranks) {
  Layout layout = Layout::tiled({{grid.rows_split.begin(), grid.rows_split.end()},
                                 {grid.cols_split.begin(), grid.cols_split.end()}},
                                owners);
  return std::make_shared<detail::Grid>(std::move(layout), ranks, std::move(grid),
                                        std::move(owners));
}

}  // namespace

const grid2D& detail::Grid::splits() const {
  if (!cyclic) return splits_;
  std::call_once(listed_, [&] {
    std::array<std::vector<int>, 2> lists;
    for (const int axis : {0, 1}) {
      for (int n = 0; n <= (*cyclic)[axis].blocks(); ++n)
        lists[axis].push_back((*cyclic)[axis].split(n));
    }
    splits_ = {std::move(lists[0]), std::move(lists[1])};
  });
  return splits_;
}

Layout Access::layout(const assigned_grid2D& grid) {
  if (!grid.ranks_reordered()) return grid.grid_->layout;
  if (std::ranges::count(grid.rank_of_label_, -1) > 0)
    return Layout::invalid("the list that was given to reorder_ranks is no permutation");
  return grid.grid_->layout.relabeled(grid.rank_of_label_);
}

assigned_grid2D::assigned_grid2D() {
  static const auto empty =
      std::make_shared<const detail::Grid>(Layout(), 0, grid2D({0}, {0}), std::vector<int>());
  grid_ = empty;
}

assigned_grid2D::assigned_grid2D(grid2D grid, const std::vector<std::vector<int>>& owners,
                                 int ranks) {
  std::vector<int> all;
  for (const std::vector<int>& row : owners) {
    if (std::ssize(row) != grid.n_cols) {
      *this = invalid_grid(
          fmt::format("a row of the owners has {} entries, but the splits make {} blocks",
                      row.size(), grid.n_cols));
      return;
    }
    all.insert(all.end(), row.begin(), row.end());
  }
  grid_ = listed_grid(std::move(grid), std::move(all), ranks);
}

int assigned_grid2D::num_rows() const { return static_cast<int>(valid(*this).layout.extent(0)); }
int assigned_grid2D::num_cols() const { return static_cast<int>(valid(*this).layout.extent(1)); }
int assigned_grid2D::num_blocks_row() const { return block_count(*this, 0); }
int assigned_grid2D::num_blocks_col() const { return block_count(*this, 1); }
int assigned_grid2D::num_ranks() const { return valid(*this).ranks; }
interval assigned_grid2D::rows_interval(int index) const { return block_interval(*this, 0, index); }
interval assigned_grid2D::cols_interval(int index) const { return block_interval(*this, 1, index); }
const grid2D& assigned_grid2D::grid() const { return valid(*this).splits(); }

int assigned_grid2D::owner(int block_row, int block_col) const {
  const int row = rows_interval(block_row).start;
  const int col = cols_interval(block_col).start;
  return reordered_rank(
      grid_->cyclic ? grid_->layout.owner({row, col})
                    : grid_->owners[static_cast<size_t>(block_row) * num_blocks_col() + block_col]);
}

void assigned_grid2D::reorder_ranks(const std::vector<int>& labels) {
  rank_of_label_.assign(labels.size(), -1);
  for (int rank = 0; rank < std::ssize(labels); ++rank) {
    if (labels[rank] >= 0 && labels[rank] < std::ssize(labels)) rank_of_label_[labels[rank]] = rank;
  }
}

int assigned_grid2D::reordered_rank(int label) const {
  return label >= 0 && label < std::ssize(rank_of_label_) ? rank_of_label_[label] : label;
}

std::ostream& operator<<(std::ostream& out, const interval& range) {
  return out << '[' << range.start << ", " << range.end << ')';
}

std::ostream& operator<<(std::ostream& out, const assigned_grid2D& grid) {
  for (int row = 0; row < grid.num_blocks_row(); ++row) {
    for (int col = 0; col < grid.num_blocks_col(); ++col) {
      out << "rank " << grid.owner(row, col) << ": rows " << grid.rows_interval(row) << ", columns "
          << grid.cols_interval(col) << '\n';
    }
  }
  return out;
}

assigned_grid2D custom_grid(int row_blocks, int col_blocks, const int* row_splits,
                            const int* col_splits, const int* owners) {
  if (row_blocks < 0 || col_blocks < 0)
    return invalid_grid(
        fmt::format("it has {}x{} blocks; neither may be negative", row_blocks, col_blocks));
  const size_t count = static_cast<size_t>(row_blocks) * col_blocks;
  if (row_splits == nullptr || col_splits == nullptr || (owners == nullptr && count > 0))
    return invalid_grid("its splits or its owners are null");
  const int ranks =
      count == 0 ? 0 : std::min(*std::max_element(owners, owners + count), INT_MAX - 1) + 1;
  return Access::with(listed_grid(
      {{row_splits, row_splits + row_blocks + 1}, {col_splits, col_splits + col_blocks + 1}},
      {owners, owners + count}, ranks));
}

assigned_grid2D get_scalapack_grid(scalapack::matrix_dim size, scalapack::elem_grid_coord corner,
                                   scalapack::matrix_dim sub_size, scalapack::block_dim block_size,
                                   scalapack::rank_decomposition ranks,
                                   scalapack::ordering rank_order,
                                   scalapack::rank_grid_coord first_owner) {
  if (corner.row < 1 || corner.col < 1)
    return invalid_grid(fmt::format("its submatrix starts at ({}, {}); these count from 1",
                                    corner.row, corner.col));
  const relayout::Order order = rank_order == scalapack::row_major ? relayout::Order::row_major
                                                                   : relayout::Order::column_major;
  // Programs make their layouts anew for each call, so no list is made that says nothing.
  relayout::CyclicOptions options = {order};
  if (first_owner.row != 0 || first_owner.col != 0)
    options.first_owner = {first_owner.row, first_owner.col};
  Layout layout = Layout::block_cyclic({size.row, size.col}, {block_size.row, block_size.col},
                                       {ranks.row, ranks.col}, options);
  if (corner.row != 1 || corner.col != 1 || sub_size.row != size.row || sub_size.col != size.col)
    layout = layout.window({corner.row - 1, corner.col - 1}, {sub_size.row, sub_size.col});
  return Access::with(std::make_shared<detail::Grid>(
      std::move(layout), static_cast<int>(relayout::Index{ranks.row} * ranks.col),
      std::array<detail::CyclicAxis, 2>{{{corner.row - 1, sub_size.row, block_size.row},
                                         {corner.col - 1, sub_size.col, block_size.col}}}));
}

assigned_grid2D block_cyclic_grid(int m, int n, int block_m, int block_n, int i, int j, int sub_m,
                                  int sub_n, int grid_m, int grid_n, char rank_order,
                                  int first_owner_row, int first_owner_col) {
  const bool by_rows = rank_order == 'R' || rank_order == 'r';
  if (!by_rows && rank_order != 'C' && rank_order != 'c')
    return invalid_grid(
        fmt::format("the order of its ranks is '{}'; it must be R or C", rank_order));
  return get_scalapack_grid({m, n}, {i, j}, {sub_m, sub_n}, {block_m, block_n}, {grid_m, grid_n},
                            by_rows ? scalapack::row_major : scalapack::column_major,
                            {first_owner_row, first_owner_col});
}

}  // namespace on_relayout
}  // namespace costa
