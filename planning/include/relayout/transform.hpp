#pragma once

#include <relayout/layout.hpp>

namespace relayout {

enum class Op { identity, transpose, conjugate_transpose };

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

/// The shape of one `A = alpha * op(B) + beta * A`, with `B` the source and `A` the target.
struct Transform {
  Layout source = {};
  Layout target = {};
  Op op = Op::identity;
  Triangle triangle = {};

  bool operator==(const Transform&) const = default;
};

}  // namespace relayout
