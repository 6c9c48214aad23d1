#pragma once

#include <array>
#include <compare>
#include <string>
#include <vector>

#include "planning/layout/axis.hpp"
#include "planning/layout/owners.hpp"

namespace relayout::planning {

/// What a `Layout` points to: two axes and the owner of each cell.
struct Distribution {
  std::array<Axis, 2> axes;
  std::shared_ptr<const Owners> owners;
  Fingerprint fingerprint = {};  ///< Only to compare within a job: it is not stored.
  std::string fault = {};        ///< Why the arguments were bad. Empty for a valid layout.

  int owner(Cell cell) const { return owners->of(cell); }
  int rank_count() const { return owners->rank_count(); }
  void encode(Encoder& encoder) const;
};

/// A layout from parts that are known to fit together.
Layout make_layout(Axis rows, Axis cols, std::shared_ptr<const Owners> owners);
Layout make_layout(Axis rows, Axis cols, std::vector<int> owners);

inline Window window(const Layout& layout, int dimension) {
  const Axis* axis = &layout.distribution().axes[dimension];
  return dimension == kRows ? Window{axis, layout.offset().row, layout.size().rows}
                            : Window{axis, layout.offset().col, layout.size().cols};
}

/// The non-empty cells of one rank, and where they lie in its local array.
struct OwnedCells {
  /// A class in which the rank owns a cell, and its first row or column in the local array.
  struct Class {
    int number;
    Index origin;
  };

  OwnedCells(const Distribution& distribution, int rank);

  /// The place of a cell in `cells`, or -1.
  int find(Cell cell) const;
  /// The place in `classes[d]` of a class that is there.
  int place(int d, int cls) const;
  Index origin(int d, int cls) const { return classes[d][place(d, cls)].origin; }

  Cells cells;  ///< Column by column, as blocks are listed and mostly used.
  std::array<SmallVector<Class, 1>, 2> classes;  ///< By dimension, in rising order.
  Extent local_size;
};

}  // namespace relayout::planning
