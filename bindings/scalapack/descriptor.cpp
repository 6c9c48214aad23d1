#include "bindings/scalapack/descriptor.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "planning/layout/axis.hpp"

namespace relayout::scalapack {
namespace {

/// How many of the first `size` rows (d = 0) or columns a process holds.
inline Index local_count(const Description& matrix, int d, int process, Index size) {
  if (matrix.first_owner[d] == -1) return size;
  const auto processes = static_cast<int>(matrix.grid[d]);
  return planning::count_in_cycle(
      size, matrix.first_block[d], matrix.block[d], processes,
      planning::turn_in_cycle(process, static_cast<int>(matrix.first_owner[d]), processes));
}

inline CyclicAxis window_axis(const Description& matrix, int d) {
  const Index size = matrix.window[d];
  CyclicAxis axis = {size, size, 0, static_cast<int>(matrix.grid[d])};
  if (matrix.first_owner[d] == -1) axis.processes = 1;
  if (axis.processes == 1) return axis;
  const Index block = matrix.block[d];
  const Index beyond_first = matrix.offset[d] - 1 - matrix.first_block[d];
  const Index first = beyond_first < 0 ? -beyond_first : block - beyond_first % block;
  const Index blocks_before = beyond_first < 0 ? 0 : 1 + beyond_first / block;
  axis.first_owner = static_cast<int>((matrix.first_owner[d] + blocks_before) % axis.processes);
  if (first < size) {
    axis.first_block = first;
    axis.block = std::min(block, size - first);
  }
  return axis;
}

}  // namespace

bool is_too_wide(const Argument& argument) {
  if (programs_blacs.is_wide()) return false;
  // The upper halves of DTYPE_, CTXT_, M_ and N_. The third would be a block size of 0.
  const auto* half = static_cast<const int*>(argument.descriptor);
  return half[1] == 0 && (half[3] == -1 ? half[2] == -1
                                        : half[3] == 0 && half[5] == 0 && half[7] == 0 &&
                                              (half[0] == 1 || half[0] == 2));
}

void refuse_too_wide(const Routine& routine) {
  abort_job(routine.name,
            "the caller is ILP64, but its BLACS has 32-bit integers; link one of the same width");
}

Operand::Operand(const Argument& argument, const GridPlace& where, Index rows, Index cols)
    : place(where), data(argument.data) {
  description = {
      blacs::Descriptor::read([&](int n) { return entry(argument, n); }, &leading_dimension),
      {argument.row, argument.col},
      {rows, cols},
      {where.rows, where.cols}};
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
    if (const Index block = std::min(matrix.block[d], matrix.first_block[d]); block < 1) {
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
    if (std::max({matrix.size[d], matrix.first_block[d], matrix.block[d], matrix.offset[d],
                  matrix.window[d]}) > planning::kMaxExtent) {
      return fmt::format("{0}, {1}{2}, DESC{2}({0}_) and DESC{2}({0}B_) must be at most 2^40",
                         extent, index, name);
    }
    if (!empty && matrix.offset[d] - 1 + matrix.window[d] > matrix.size[d]) {
      return fmt::format("{0}{1} is {2} and {3} is {4}, which passes DESC{1}({3}_) = {5}", index,
                         name, matrix.offset[d], extent, matrix.window[d], matrix.size[d]);
    }
  }
  // PBLAS wants at least 1 even of a process that holds nothing; the redistribution routines do
  // not.
  if (leading_dimension > 0 && leading_dimension >= matrix.size[0]) return {};
  const bool holds = !empty && local_count(matrix, 1, place.col, matrix.size[1]) > 0;
  const Index least = std::max<Index>(holds ? local_count(matrix, 0, place.row, matrix.size[0]) : 0,
                                      may_replicate ? 1 : 0);
  if (leading_dimension < least) {
    return fmt::format("DESC{}(LLD_) is {} on process ({}, {}); it must be at least {}", name,
                       leading_dimension, place.row, place.col, least);
  }
  return {};
}

std::array<CyclicAxis, 2> Operand::axes() const {
  return {window_axis(description, 0), window_axis(description, 1)};
}

void* Operand::first_element(ElementType type) const {
  if (!place.inside() || data == nullptr) return nullptr;
  const Index row = local_count(description, 0, place.row, description.offset[0] - 1);
  const Index col = local_count(description, 1, place.col, description.offset[1] - 1);
  return static_cast<std::byte*>(const_cast<void*>(data)) +
         (row + col * leading_dimension) * type.bytes;
}

}  // namespace relayout::scalapack
