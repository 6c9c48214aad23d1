#pragma once

#include <array>
#include <relayout/view.hpp>
#include <string>

#include "bindings/scalapack/program.hpp"

namespace relayout::scalapack {

/// A matrix argument as the caller passed it.
struct Argument {
  const void* data;
  int row;  ///< IA, from 1.
  int col;
  const int* descriptor;

  int context() const { return descriptor[1]; }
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

  bool replicated() const { return first_owner[0] == -1 || first_owner[1] == -1; }
  bool operator==(const Description&) const = default;
};

struct Operand {
  /// Reads a descriptor of type 2 as 11 entries, and any other as 9.
  Operand(const Argument& argument, const GridPlace& where, int rows, int cols);
  Operand() = default;

  /// What is wrong with it, or nothing. `name` is its letter in the routine's documentation.
  std::string fault(char name, bool may_replicate) const;

  RawView view(const Layout& layout, int rank) const {
    return {layout, rank, const_cast<void*>(data), leading_dimension};
  }

  Description description;
  GridPlace place;
  const void* data = nullptr;
  int leading_dimension = 0;
};

/// `ranks` fills the grid row by row.
Layout make_layout(const Description& description, std::vector<int> ranks);

}  // namespace relayout::scalapack
