#pragma once

#include <relayout/transform.hpp>

#include "planning/layout/mask.hpp"
#include "runtime/kernels/kernels.hpp"
#include "runtime/schedule/orientation.hpp"

namespace relayout::runtime {

using planning::IndexSet;

/// A plane of a product of index sets, or a rectangle of one.
struct Selection {
  std::array<const IndexSet*, 2> sets = {};
  std::array<Range, 2> positions = {};

  Index elements() const { return positions[kRows].size() * positions[kCols].size(); }
};

/// One product of a package that this rank sends or receives.
struct Product {
  int peer;
  int source_cell;  ///< In this rank's source storage, or -1.
  int target_cell;  ///< In this rank's target storage, or -1.
  int first_factor;
};

/// What one rank holds of one member of a batch: only the index sets of its own packages.
struct LocalTransform {
  /// The transform's target is already relabeled. `hosts` is that of `Copies::read_by`.
  LocalTransform(const Transform& whole, int rank, Index element_bytes,
                 std::span<const int> hosts = {});
  LocalTransform(const LocalTransform&) = delete;

  Index memory_bytes() const;

  /// A product's set for an axis of the target.
  const IndexSet& set(const Product& product, int axis) const {
    return sets[factors[product.first_factor + axis]];
  }
  Index elements(const Product& product) const;
  /// True if the source lies in the target, each element where it is to go.
  bool is_in_place() const;

  /// The kept positions of one line of a selection, along dimension `d`.
  Range kept(const Selection& selection, int d, Index line) const;
  enum class Cover { none, part, all };
  Cover cover(const Selection& selection) const;
  Index kept_elements(const Selection& selection) const;

  Op op;
  int axis_count;
  Permutation axes;
  Triangle triangle;
  Storage source;
  Storage target;
  planning::Mask mask;
  std::vector<IndexSet> sets;
  SmallVector<int, 16> factors;      ///< Places in `sets`.
  SmallVector<Product, 4> sends;     ///< To other ranks.
  SmallVector<Product, 4> receives;  ///< From any rank, this one included.

  // For the current execution.
  Orientation orientation;
  bool reads_source = true;
  MoveKernel kernel = nullptr;  ///< Writes the target. Null if it stays as it is.
  Scalars scalars;
  bool unscaled = false;     ///< The source is copied, or only conjugated.
  bool in_place = false;     ///< What stays on this rank is there already.
  bool large = false;        ///< The batch does not fit in a core's own caches.
  bool cold_source = false;  ///< It is large, or the source's lines lie far apart.
};

/// For each member of a batch.
using LocalBatch = SmallVector<std::unique_ptr<LocalTransform>, 1>;

}  // namespace relayout::runtime
