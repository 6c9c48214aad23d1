#pragma once

#include <array>
#include <compare>
#include <string>
#include <vector>

#include "planning/axis.hpp"

namespace relayout::planning {

/// Dimensions are numbered, so that code is written once for rows and columns.
constexpr int kRows = 0;
constexpr int kCols = 1;

/// A row class and a column class: the unit of ownership.
using Cell = std::array<int, 2>;

/// What a `Layout` points to: two axes and the owner of each cell.
struct Distribution {
  std::array<Axis, 2> axes;
  std::vector<int> owners;  ///< By row class, then column class.
  int rank_count = 0;
  Fingerprint fingerprint = {};
  std::string fault;  ///< Why the arguments were bad. Empty for a valid layout.

  int owner(Cell cell) const {
    return owners[Index{cell[kRows]} * axes[kCols].classes() + cell[kCols]];
  }
  void encode(Encoder& encoder) const;
};

/// A layout from parts that are known to fit together.
Layout make_layout(Axis rows, Axis cols, std::vector<int> owners);

Window window(const Layout& layout, int dimension);

/// The non-empty cells of one rank, and where they lie in its local array.
struct OwnedCells {
  OwnedCells() = default;
  OwnedCells(const Distribution& distribution, int rank);

  /// The place of a cell in `cells`, or -1.
  int find(Cell cell) const;

  std::vector<Cell> cells;  ///< Column by column, as blocks are listed and mostly used.
  /// By dimension and class: the first row or column in the local array, or -1 if unused.
  std::array<std::vector<Index>, 2> origin;
  Extent local_size;
};

}  // namespace relayout::planning
