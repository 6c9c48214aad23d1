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

/// The rim around each box. Local indices still count from the box, so some are negative.
struct Halo {
  std::array<Index, kMaxAxes> low = {};
  std::array<Index, kMaxAxes> high = {};
  /// False where neither a rim nor a box can pass an end.
  std::array<bool, kMaxAxes> periodic = {};

  Index width(int d) const { return low[d] + high[d]; }
  bool has_rim() const { return low != decltype(low){} || high != decltype(high){}; }
  bool wraps() const { return periodic != decltype(periodic){}; }
  bool any() const { return has_rim() || wraps(); }
  bool operator==(const Halo&) const = default;
};

/// The most copies of axis d that a box and its rim can reach into.
inline Index count_images(const Axis& axis, const Halo& halo, int d) {
  if (!halo.periodic[d]) return 1;
  return divide_up(halo.low[d], axis.extent()) + divide_up(halo.high[d], axis.extent()) +
         (axis.has_span_past_end() ? 3 : 1);
}

/// The part of each rim that a transform reads or writes.
struct RimPart {
  Index depth = kMaxExtent;
  bool corners = true;
  bool operator==(const RimPart&) const = default;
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
  /// If the fault is a box that passes an end: what a periodic halo can still be given.
  std::shared_ptr<const Distribution> if_periodic = {};

  int axis_count() const { return static_cast<int>(axes.size()); }
  int owner(const Cell& cell) const { return owners->of(cell); }
  int rank_count() const { return owners->rank_count(); }
  /// True if every element is on exactly one rank, in a grid of cells.
  bool is_partition() const { return owners->is_grid() && !owners->copies().any() && !halo.any(); }
  /// True if each local array is one box.
  bool has_boxes() const {
    return owners->is_numbered() || (!axes[0].is_cyclic() && owners->most_cells_of_a_rank() <= 1);
  }
  bool has_box_past_end() const { return std::ranges::any_of(axes, &Axis::has_span_past_end); }
  /// Of a box's array, with its rim.
  std::array<Index, kMaxAxes> shape_of_box(const Cell& box) const;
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
/// The same with another halo.
Layout with_rims(const Layout& layout, const Halo& halo);
/// An axis stays periodic only if a box passes its end.
Layout without_rims(const Layout& layout);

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

/// The non-empty cells of one rank, and where they lie in its local array. Numbered boxes have no
/// common array, and are all there, by rising number.
struct OwnedCells {
  /// A class in which the rank owns a cell, and its first index in the local array. On axis 0
  /// of numbered boxes, `origin` is the place of its box in `cells`.
  struct Class {
    int number;
    Index origin;
  };

  OwnedCells(const Distribution& distribution, int rank);

  /// The place of a cell in `cells`, or -1. A numbered box must be this rank's.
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
  std::span<const int> numbers;  ///< Of numbered boxes. They belong to the distribution.
};

}  // namespace relayout::planning
