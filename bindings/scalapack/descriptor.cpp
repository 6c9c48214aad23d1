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

/// Out of the way of the calls that have no fault.
template <class... Values>
[[gnu::cold, gnu::noinline]] std::string say(fmt::format_string<Values...> format,
                                             Values... values) {
  return fmt::vformat(format, fmt::make_format_args(values...));
}

/// Where a window starts on one axis.
struct Start {
  CyclicAxis axis;
  Index local;  ///< The first of the process's indices in it.
};

/// With two divisions, as those are much of a small call.
inline Start start_of(const Description& matrix, int d, int process) {
  const Index size = matrix.window[d];
  const Index before = matrix.offset[d] - 1;
  const auto processes = static_cast<int>(matrix.grid[d]);
  if (matrix.first_owner[d] == -1 || processes == 1) return {{size, size, 0, 1}, before};
  const auto first_owner = static_cast<int>(matrix.first_owner[d]);
  const int turn = planning::turn_in_cycle(process, first_owner, processes);
  const Index block = matrix.block[d];
  Start start = {{size, size, first_owner, processes}, turn == 0 ? before : 0};
  Index first = matrix.first_block[d] - before;
  if (first <= 0) {
    const Index blocks_before = 1 + -first / block;
    const Index into_block = -first % block;
    const auto owners_turn = static_cast<int>(blocks_before % processes);
    start.axis.first_owner =
        planning::turn_in_cycle(owners_turn, processes - first_owner, processes);
    start.local = (blocks_before / processes + (turn < owners_turn ? 1 : 0)) * block +
                  (turn == 0 ? matrix.first_block[d] - block : 0) +
                  (turn == owners_turn ? into_block : 0);
    first = block - into_block;
  }
  if (first < size) {
    start.axis.first_block = first;
    start.axis.block = std::min(block, size - first);
  }
  return start;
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
      return say("{} is {}; it must not be negative", extent, matrix.window[d]);
    if (matrix.offset[d] < 1)
      return say("{}{} is {}; it must be at least 1", index, name, matrix.offset[d]);
    if (const Index block = std::min(matrix.block[d], matrix.first_block[d]); block < 1) {
      return say("DESC{}({}B_) is {}; it must be at least 1", name, extent, block);
    }
    if (matrix.first_owner[d] < (may_replicate ? -1 : 0) ||
        matrix.first_owner[d] >= matrix.grid[d]) {
      return say("DESC{}({}SRC_) is {}; it must be from 0 to {}", name, "RC"[d],
                 matrix.first_owner[d], matrix.grid[d] - 1);
    }
    if (matrix.size[d] < 0)
      return say("DESC{}({}_) is {}; it must not be negative", name, extent, matrix.size[d]);
    if (std::max({matrix.size[d], matrix.first_block[d], matrix.block[d], matrix.offset[d],
                  matrix.window[d]}) > planning::kMaxExtent) {
      return say("{0}, {1}{2}, DESC{2}({0}_) and DESC{2}({0}B_) must be at most 2^40", extent,
                 index, name);
    }
    if (!empty && matrix.offset[d] - 1 + matrix.window[d] > matrix.size[d]) {
      return say("{0}{1} is {2} and {3} is {4}, which passes DESC{1}({3}_) = {5}", index, name,
                 matrix.offset[d], extent, matrix.window[d], matrix.size[d]);
    }
  }
  // PBLAS wants at least 1 even of a process that holds nothing; the redistribution routines do
  // not.
  if (leading_dimension > 0 && leading_dimension >= matrix.size[0]) return {};
  const bool holds = !empty && local_count(matrix, 1, place.col, matrix.size[1]) > 0;
  const Index least = std::max<Index>(holds ? local_count(matrix, 0, place.row, matrix.size[0]) : 0,
                                      may_replicate ? 1 : 0);
  if (leading_dimension < least) {
    return say("DESC{}(LLD_) is {} on process ({}, {}); it must be at least {}", name,
               leading_dimension, place.row, place.col, least);
  }
  return {};
}

Submatrix Operand::submatrix() const {
  const Start row = start_of(description, 0, place.row);
  const Start col = start_of(description, 1, place.col);
  return {{row.axis, col.axis}, row.local + col.local * leading_dimension};
}

}  // namespace relayout::scalapack
