#pragma once

#include <array>
#include <string>

#include "bindings/scalapack/program.hpp"
#include "runtime/blacs/descriptor.hpp"
#include "runtime/guest/guest.hpp"

namespace relayout::scalapack {

using detail::CyclicAxis;
using detail::CyclicTransform;
using detail::LocalOperands;
using detail::Tally;

inline Index entry(const Argument& argument, int n) {
  return programs_blacs.integer(argument.descriptor, n);
}
inline Index context_of(const Argument& argument) { return entry(argument, 1); }

/// True if BLACS has 32-bit integers, and the descriptor makes sense only with 64-bit ones.
bool is_too_wide(const Argument& argument);
[[noreturn]] void refuse_too_wide(const Routine& routine);

/// The global part of a matrix argument. Each array is by rows, then columns.
struct Description : blacs::Descriptor {
  std::array<Index, 2> offset = {};  ///< IA and JA, from 1.
  std::array<Index, 2> window = {};
  std::array<Index, 2> grid = {};

  bool operator==(const Description&) const = default;
};

/// The part of a matrix that a call works on.
struct Submatrix {
  /// As a matrix of its own, in one spelling: submatrices that differ by whole cycles or lie in one
  /// block have the same, and so the same plan. A replicated axis has one process.
  std::array<CyclicAxis, 2> axes = {};
  Index offset = 0;  ///< In elements, of where this process's part starts.
};

struct Operand {
  Operand(const Argument& argument, const GridPlace& where, Index rows, Index cols);
  Operand() = default;

  /// What is wrong with it, or nothing. `name` is its letter in the routine's documentation.
  std::string fault(char name, bool may_replicate) const;

  /// For an operand inside its grid, with no fault, that is not empty.
  Submatrix submatrix() const;
  void* address_of(const Submatrix& part, Index element_bytes) const {
    auto* const array = static_cast<std::byte*>(const_cast<void*>(data));
    return array != nullptr ? array + part.offset * element_bytes : nullptr;
  }

  Description description;
  GridPlace place;
  const void* data = nullptr;
  Index leading_dimension = 0;
};

}  // namespace relayout::scalapack
