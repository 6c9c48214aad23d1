// Released members of `Layout`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
// These are templates so that the current `block_cyclic` wins where both fit. The second is the
// better match for a block of two numbers in braces.
template <int = 0>
static Layout block_cyclic(Extent size, Extent block, const ProcessGrid& grid,
                           Offset first_owner = {}, Extent first_block = {}) {
  return block_cyclic(Shape{size.rows, size.cols}, Shape{block.rows, block.cols},
                      std::vector{grid.rows, grid.cols},
                      {grid.order,
                       grid.ranks,
                       {first_owner.row, first_owner.col},
                       {first_block.rows, first_block.cols}});
}
template <std::size_t kAxes>
requires(kAxes == 2) static Layout
    block_cyclic(Extent size, const Index (&block)[kAxes], const ProcessGrid& grid,
                 Offset first_owner = {}, Extent first_block = {}) {
  return block_cyclic(size, Extent{block[0], block[1]}, grid, first_owner, first_block);
}

static Layout cyclic(const Shape& shape, const Shape& block, const std::vector<int>& grid,
                     const std::vector<int>& ranks = {}, const Shape& first_owner = {},
                     const Shape& first_block = {}) {
  return block_cyclic(shape, block, grid, {Order::row_major, ranks, first_owner, first_block});
}

static Layout grid(std::vector<Index> row_splits, std::vector<Index> col_splits,
                   const std::vector<std::vector<int>>& owners) {
  return detail::tiled_matrix(std::move(row_splits), std::move(col_splits), owners);
}

Layout subarray(const Shape& start, const Shape& shape) const { return window(start, shape); }
Layout submatrix(Offset offset, Extent size) const {
  if (axis_count() == 1 && offset.col == 0 && size.cols == 1)
    return window({offset.row}, {size.rows});
  return window({offset.row, offset.col}, {size.rows, size.cols});
}

Extent size() const { return {as_matrix().extent(0), extent(1)}; }
Offset offset() const { return {as_matrix().start(0), start(1)}; }

int owner_of(const Shape& index) const { return owner(index); }
int owner(Index row, Index col) const {
  return owner(as_matrix().axis_count() == 1 && col == 0 ? Shape{row} : Shape{row, col});
}

Extent local_size(int rank) const {
  const Shape local = as_matrix().local_shape(rank);
  return {local[0], local.size() == 2 ? local[1] : std::ssize(local_cols(rank))};
}
std::vector<Index> local_rows(int rank) const { return local_indices(rank, 0); }
std::vector<Index> local_cols(int rank) const { return local_indices(rank, 1); }

private:
const Layout& as_matrix() const {
  if (axis_count() <= 2) return *this;
  throw Error(ErrorCode::invalid_argument, "an array of " + std::to_string(axis_count()) +
                                               " axes has no rows and columns; ask for its shape");
}

public:
#endif
