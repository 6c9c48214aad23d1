#include "bindings/scalapack/descriptor.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace relayout::scalapack {
namespace {

/// The rows (d = 0) or columns that a process holds.
Index local_count(const Description& matrix, int d, int process) {
  const Index size = matrix.size[d];
  const Index processes = matrix.grid[d];
  if (matrix.first_owner[d] == -1) return size;
  const Index turn = (process - matrix.first_owner[d] + processes) % processes;
  const Index first = std::min<Index>(matrix.first_block[d], size);
  const Index block = matrix.block[d];
  const Index rest = size - first;
  const Index later_turn = (turn + processes - 1) % processes;
  return (turn == 0 ? first : 0) + rest / (block * processes) * block +
         std::clamp<Index>(rest % (block * processes) - later_turn * block, 0, block);
}

}  // namespace

Operand::Operand(const Argument& argument, const GridPlace& where, int rows, int cols)
    : place(where), data(argument.data) {
  const int* entry = argument.descriptor;
  const int extra = entry[0] == 2 ? 2 : 0;
  description = {{entry[2], entry[3]},
                 {entry[4], entry[5]},
                 {entry[4 + extra], entry[5 + extra]},
                 {entry[6 + extra], entry[7 + extra]},
                 {argument.row, argument.col},
                 {rows, cols},
                 {where.rows, where.cols}};
  leading_dimension = entry[8 + extra];
}

std::string Operand::fault(char name, bool may_replicate) const {
  const Description& matrix = description;
  const bool empty = matrix.window[0] == 0 || matrix.window[1] == 0;
  for (const int d : {0, 1}) {
    const char extent = "MN"[d];
    const char index = "IJ"[d];
    if (matrix.window[d] < 0)
      return fmt::format("{} is {}; it must not be negative", extent, matrix.window[d]);
    if (matrix.offset[d] < 1)
      return fmt::format("{}{} is {}; it must be at least 1", index, name, matrix.offset[d]);
    if (const int block = std::min(matrix.block[d], matrix.first_block[d]); block < 1) {
      return fmt::format("DESC{}({}B_) is {}; it must be at least 1", name, extent, block);
    }
    if (matrix.first_owner[d] < (may_replicate ? -1 : 0) ||
        matrix.first_owner[d] >= matrix.grid[d]) {
      return fmt::format("DESC{}({}SRC_) is {}; it must be from 0 to {}", name, "RC"[d],
                         matrix.first_owner[d], matrix.grid[d] - 1);
    }
    if (matrix.size[d] < 0)
      return fmt::format("DESC{}({}_) is {}; it must not be negative", name, extent,
                         matrix.size[d]);
    if (!empty && Index{matrix.offset[d]} - 1 + matrix.window[d] > matrix.size[d]) {
      return fmt::format("{0}{1} is {2} and {3} is {4}, which passes DESC{1}({3}_) = {5}", index,
                         name, matrix.offset[d], extent, matrix.window[d], matrix.size[d]);
    }
  }
  // PBLAS wants at least 1 even of a process that holds nothing; the redistribution routines do
  // not.
  const bool holds = !empty && local_count(matrix, 1, place.col) > 0;
  const Index least =
      std::max<Index>(holds ? local_count(matrix, 0, place.row) : 0, may_replicate ? 1 : 0);
  if (leading_dimension < least) {
    return fmt::format("DESC{}(LLD_) is {} on process ({}, {}); it must be at least {}", name,
                       leading_dimension, place.row, place.col, least);
  }
  return {};
}

Layout make_layout(const Description& description, std::vector<int> ranks) {
  const auto& [size, first_block, block, first_owner, offset, window, grid] = description;
  return Layout::block_cyclic({size[0], size[1]}, {block[0], block[1]},
                              {grid[0], grid[1], Order::row_major, std::move(ranks)},
                              {first_owner[0], first_owner[1]}, {first_block[0], first_block[1]})
      .submatrix({offset[0] - 1, offset[1] - 1}, {window[0], window[1]});
}

}  // namespace relayout::scalapack
