#pragma once

#include <array>
#include <string>

#include "bindings/scalapack/program.hpp"
#include "runtime/guest/guest.hpp"

namespace relayout::scalapack {

using detail::CyclicAxis;
using detail::CyclicTransform;
using detail::LocalOperands;
using detail::Tally;

/// A matrix argument as the caller passed it.
struct Argument {
  const void* data;
  int row;  ///< IA, from 1.
  int col;
  const int* descriptor;

  int context() const { return descriptor[1]; }
  /// True if the descriptor makes no sense as it is, but does with 64-bit entries.
  bool looks_ilp64() const;
};

/// The global part of a matrix argument. Each array is by rows, then columns.
struct Description {
  std::array<int, 2> size = {};
  std::array<int, 2> first_block = {};
  std::array<int, 2> block = {};
  std::array<int, 2> first_owner = {};
  std::array<int, 2> offset = {};  ///< IA and JA, from 1.
  std::array<int, 2> window = {};
  std::array<int, 2> grid = {};

  bool operator==(const Description&) const = default;
};

struct Operand {
  /// Reads a descriptor of type 2 as 11 entries, and any other as 9.
  Operand(const Argument& argument, const GridPlace& where, int rows, int cols);
  Operand() = default;

  /// What is wrong with it, or nothing. `name` is its letter in the routine's documentation.
  std::string fault(char name, bool may_replicate) const;

  // For an operand with no fault, that is not empty.
  /// The submatrix as a matrix of its own, in one spelling: submatrices that differ by whole cycles
  /// or lie in one block have the same, and so the same plan. A replicated axis has one process.
  std::array<CyclicAxis, 2> axes() const;
  /// Where this process's part of the submatrix starts.
  void* first_element(ElementType type) const;

  Description description;
  GridPlace place;
  const void* data = nullptr;
  int leading_dimension = 0;
};

inline LocalOperands local_operands(const Operand& source, const Operand& target,
                                    ElementType type) {
  return {source.first_element(type), source.leading_dimension, target.first_element(type),
          target.leading_dimension};
}

}  // namespace relayout::scalapack
