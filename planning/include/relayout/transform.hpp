#pragma once

#include <optional>
#include <relayout/layout.hpp>

namespace relayout {

/// As in the BLAS. The transpose of an array has its axes reversed.
enum class Op { identity, transpose, conjugate_transpose, conjugate };

/// The part of the target's window that is written. Nothing outside it is changed or sent.
struct Triangle {
  enum class Side { all, upper, lower };

  Side side = Side::all;
  Index diagonal = 0;

  /// The elements with `col - row >= diagonal`. 1 leaves the main diagonal out.
  static constexpr Triangle upper(Index diagonal = 0) { return {Side::upper, diagonal}; }
  /// The elements with `col - row <= diagonal`. -1 leaves the main diagonal out.
  static constexpr Triangle lower(Index diagonal = 0) { return {Side::lower, diagonal}; }

  bool operator==(const Triangle&) const = default;
};

/// What the target gets of an element that several ranks of the source hold.
enum class Combine {
  one,  ///< The value of one of them.
  /// The sum of all, added in order of rank and of a rank's list or boxes, and those in rims after
  /// the others. Its bits depend on nothing but the values and the layouts.
  sum,
  /// The least or the greatest of the terms that a sum would have, or NaN if one is. With
  /// `beta == 1` the target's value is one more term. Other scalars are refused.
  min,
  max,
};

/// What becomes of an element of the target that no rank of the source holds.
enum class Missing {
  error,  ///< Planning fails, and names one.
  zero,   ///< The source counts as 0 there.
  keep,   ///< It is not written, whatever `beta` is.
};

/// The shape of one `A = alpha * op(B) + beta * A`, with `B` the source and `A` the target.
struct Transform {
  Layout source = {};
  Layout target = {};
  Op op = Op::identity;
  Triangle triangle = {};  ///< Only for matrices whose blocks form a grid.
  /// If given, axis d of the target is axis `axes[d]` of the source, as in `numpy.transpose`, and
  /// `op` only says whether to conjugate.
  std::vector<int> axes = {};
  bool conjugate = false;  ///< Whatever `op` says.
  Combine combine = Combine::one;
  Missing missing = Missing::error;
  /// Of the rims, only the elements within this distance of their box are read or written.
  std::optional<Index> depth = {};
  /// If false, only those that lie outside their box on one axis: the faces.
  bool corners = true;

  bool operator==(const Transform&) const = default;
};

}  // namespace relayout

#include <relayout/released/transform.inc>
