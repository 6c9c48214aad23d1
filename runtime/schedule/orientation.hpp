#pragma once

#include "runtime/schedule/storage.hpp"

namespace relayout::runtime {

using planning::Permutation;

/// How the ranks store a member's arrays in one execution. All ranks use the same values; one whose
/// own storage differs is slower, but right.
///
/// Work is done on *planes* of two axes of the target, which the executor calls rows and columns. A
/// matrix is its own plane. An array's has the target's fastest axis, and the source's or else the
/// target's next.
struct Orientation {
  int source_along = kRows;  ///< The dimension of the plane in which source elements are adjacent.
  int target_along = kRows;
  bool silent = false;  ///< `alpha == 0`: nothing is sent.
  /// The plane's two axes, and then the others, which are *stacked*.
  Permutation axes = planning::kUnpermuted;
  /// For an array: the target's axes, the fastest on that side first.
  Permutation source_order = planning::kUnpermuted;
  Permutation target_order = planning::kUnpermuted;

  bool transposing() const { return source_along != target_along; }
  bool operator==(const Orientation&) const = default;
};

// Ranks agree on storage orders by pooling bits, each of which is set if any rank sets it.

/// How many a layout takes.
int order_bits(int axis_count);
/// A rank's own. For a matrix: by columns, and by rows. For an array, one for each two axes: the
/// later is the faster.
std::uint64_t order_votes(const Storage& storage);

/// From the pooled bits of the two sides. Without those of the source, it is silent.
Orientation orientation_of(const Layout& source, std::optional<std::uint64_t> source_votes,
                           const Layout& target, std::uint64_t target_votes,
                           const Permutation& axes);

}  // namespace relayout::runtime
