#pragma once

#include <optional>

#include "planning/layout/permutation.hpp"
#include "runtime/schedule/path.hpp"
#include "runtime/schedule/share.hpp"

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
  bool alpha_is_zero = false;  ///< Nothing is sent.
  /// The plane's two axes, and then the others, which are *stacked*.
  Permutation axes = planning::kUnpermuted;
  /// For an array: the target's axes, the fastest on that side first.
  Permutation source_order = planning::kUnpermuted;
  Permutation target_order = planning::kUnpermuted;

  bool transposing() const { return source_along != target_along; }
  Needs needs() const {
    return (transposing() ? kTransposes : Needs{0}) | (alpha_is_zero ? kAlphaIsZero : Needs{0});
  }
};

// Ranks agree on storage orders by pooling bits, each of which is set if any rank sets it.

/// How many bits a layout takes. A matrix has one for columns and one for rows.
int order_bits(int axis_count);
/// An array has one for each two axes, which says that the later is the faster.
constexpr std::uint64_t pair_bit(int earlier, int later) {
  return std::uint64_t{1} << (later * (later - 1) / 2 + earlier);
}

/// Takes the pooled votes on the two sides' orders. The source has none if `alpha` is 0.
Orientation orientation_of(const Layout& source, std::optional<std::uint64_t> source_votes,
                           const Layout& target, std::uint64_t target_votes,
                           const Permutation& axes);

}  // namespace relayout::runtime
