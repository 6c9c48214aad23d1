#pragma once

#include <relayout/relayout.hpp>

#include "tests/support/reference.hpp"

namespace relayout::test {

inline int world_rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

inline int world_size() {
  int size = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return size;
}

inline Index sum_over_ranks(Index value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  return value;
}

/// Where a rank keeps its elements: in one padded array or in padded blocks, by rows or by columns.
struct Placement {
  struct Element {
    Index row;  ///< From the window's corner, so it may lie outside.
    Index col;
    Index at;
  };
  struct Array {
    Index block_row;
    Index block_col;
    Index at;
    Index leading_dimension;
    Order order;
  };

  /// `order` is that of most arrays; with `mixed`, some have the other.
  Placement(Random& random, const ReferenceLayout& layout, int rank, Order order, bool mixed);

  template <class T>
  View<T> view(const Layout& layout, std::vector<T>& memory) const {
    if (arrays.empty()) return {layout, world_rank(), nullptr};
    if (!by_block)
      return {layout, world_rank(), memory.data(), arrays[0].leading_dimension, arrays[0].order};
    std::vector<BlockView<T>> blocks;
    blocks.reserve(arrays.size());
    for (const Array& array : arrays) {
      blocks.push_back({array.block_row, array.block_col, &memory[array.at],
                        array.leading_dimension, array.order});
    }
    std::reverse(blocks.begin(), blocks.end());
    return {layout, world_rank(), blocks};
  }

  bool by_block;
  std::vector<Array> arrays;
  std::vector<Element> elements;
  Index size = 0;
};

}  // namespace relayout::test
