#pragma once

#include <array>
#include <compare>
#include <string>
#include <vector>

#include "base/counting.hpp"
#include "planning/layout/axis.hpp"
#include "planning/layout/owners.hpp"

namespace relayout::planning {

class IndexList;

using Axes = SmallVector<Axis, 2>;

/// The rim around each rank's box. Local indices still count from the box, so some are negative.
struct Halo {
  std::array<Index, kMaxAxes> width = {};
  std::array<bool, kMaxAxes> periodic = {};  ///< False where the width is 0.

  bool any() const { return width != decltype(width){}; }
  bool wraps() const { return periodic != decltype(periodic){}; }
  bool operator==(const Halo&) const = default;
};

/// What a `Layout` points to: its axes and the owner of each cell.
struct Distribution {
  /// At least two. A vector is kept as a matrix of one column.
  Axes axes;
  std::shared_ptr<const Owners> owners;
  bool is_vector = false;
  Halo halo = {};
  std::shared_ptr<const IndexList> list = {};  ///< Null unless the ranks have index lists.
  Fingerprint fingerprint = {};                ///< Only to compare within a job: it is not stored.
  std::string fault = {};  ///< Why the arguments were bad. Empty for a valid layout.

  int axis_count() const { return static_cast<int>(axes.size()); }
  int owner(const Cell& cell) const { return owners->of(cell); }
  int rank_count() const { return owners->rank_count(); }
  /// True if every element is on exactly one rank, in a grid of cells.
  bool is_partition() const { return owners->is_grid() && !owners->copies().any() && !halo.any(); }
  /// True if each rank has at most one cell, and that is a box.
  bool has_boxes() const { return !axes[0].is_cyclic() && owners->most_cells_of_a_rank() <= 1; }
  /// True for a grid of so many small cells that a rank's are better moved together.
  bool is_fine() const;
  /// What version 1 of the protocol and of the files can describe.
  bool is_plain_matrix() const { return axes.size() == 2 && !is_vector && is_partition(); }
  void encode(Encoder& encoder) const;
  /// Of its owners, its splits and this rank's index list.
  Index memory_bytes() const;
};

inline Axes both(Axis rows, Axis cols) {
  Axes axes;
  axes.push_back(std::move(rows));
  axes.push_back(std::move(cols));
  return axes;
}

/// The count of each, with 1 for the column of a vector.
SmallVector<int, kMaxAxes> class_counts(const Axes& axes);

/// A layout from parts that are known to fit together. One axis makes a vector.
Layout make_layout(Axes axes, std::shared_ptr<const Owners> owners, const Halo& halo = {});
Layout make_layout(Axes axes, std::vector<int> owners, std::span<const int> originals = {});
/// The same blocks and window with other owners.
Layout with_owners(const Layout& layout, std::vector<int> owners, std::span<const int> originals);
/// The same with another halo, or none.
Layout with_rims(const Layout& layout, const Halo& halo);

inline Window window(const Layout& layout, int axis) {
  return {&layout.distribution().axes[axis], layout.start(axis), layout.extent(axis)};
}

/// Adds a layout to a running hash, which holds only within a job.
inline std::uint64_t hash_layout(std::uint64_t hash, const Layout& layout) {
  for (const std::uint64_t word : layout.distribution().fingerprint) hash = mix(hash, word);
  for (int d = 0; d < layout.distribution().axis_count(); ++d)
    hash = mix(mix(hash, layout.start(d)), layout.extent(d));
  return hash;
}

bool has_window(const Layout& layout);
bool is_empty(const Layout& layout);
/// Of the window, which must not overflow.
Index element_count(const Layout& layout);

inline const char* noun_of(const Layout& layout) {
  return layout.axis_count() == 2 ? "matrix" : "array";
}

/// "12x14x9", and "(1, 2, 3)".
std::string shape_text(std::span<const Index> shape);
std::string tuple_text(std::span<const Index> values);
/// As a tuple, with each entry `counted`.
std::string index_text(std::span<const Index> index);

/// The non-empty cells of one rank, and where they lie in its local array.
struct OwnedCells {
  /// A class in which the rank owns a cell, and its first index in the local array.
  struct Class {
    int number;
    Index origin;
  };

  OwnedCells(const Distribution& distribution, int rank);

  /// The place of a cell in `cells`, or -1.
  int find(const Cell& cell) const;
  /// The place in `classes[d]` of a class that is there.
  int place(int d, int cls) const;
  Index origin(int d, int cls) const { return classes[d][place(d, cls)].origin; }
  /// True if it has a cell for each choice of its classes.
  bool fill_their_array() const {
    size_t rest = cells.size();
    for (const auto& own : classes) rest = own.empty() ? 0 : rest / own.size();
    return rest == 1;
  }

  Cells cells;  ///< Column by column, as blocks are listed and mostly used.
  SmallVector<SmallVector<Class, 1>, 2> classes;  ///< By axis, in rising order.
  std::array<Index, kMaxAxes> local_shape = {};
};

}  // namespace relayout::planning
