#pragma once

#include <relayout/transform.hpp>

#include "base/fail.hpp"
#include "planning/layout/distribution.hpp"

// What a transform's op and axes come to.

namespace relayout::planning {

/// For each axis of the target, the axis of the source. Axes beyond the layouts' own stay.
using Permutation = std::array<int, kMaxAxes>;
constexpr Permutation kUnpermuted = {0, 1, 2, 3, 4, 5, 6, 7};

constexpr bool transposes(Op op) { return op == Op::transpose || op == Op::conjugate_transpose; }
constexpr bool conjugates(Op op) { return op == Op::conjugate || op == Op::conjugate_transpose; }

/// The op, with `Transform::conjugate` in it.
inline Op op_of(const Transform& transform) {
  if (!transform.conjugate) return transform.op;
  return transposes(transform.op) ? Op::conjugate_transpose : Op::conjugate;
}

inline Permutation permutation(Op op, std::span<const int> axes, int axis_count) {
  Permutation result = kUnpermuted;
  if (axes.empty() && transposes(op)) std::reverse(result.begin(), result.begin() + axis_count);
  std::ranges::copy(axes, result.begin());
  return result;
}

/// The same, but throws `Error` for axes that are none.
inline Permutation checked_permutation(Op op, std::span<const int> axes, int axis_count) {
  if (!axes.empty() &&
      !std::ranges::is_permutation(axes, std::span(kUnpermuted).first(axis_count))) {
    refuse("the axes are {}; they must have each of {} to {} once",
           index_text(Shape(axes.begin(), axes.end())), counted(0), counted(axis_count - 1));
  }
  return permutation(op, axes, axis_count);
}

inline Permutation permutation(const Transform& transform) {
  return permutation(transform.op, transform.axes, transform.target.axis_count());
}

/// The same in one spelling: an op alone where there are at most two axes, and otherwise the axes
/// with an op that does not transpose.
inline Transform with_plain_op(Transform transform) {
  const Permutation axes = permutation(transform);
  const int count = transform.target.axis_count();
  const bool turns = count == 2 && axes != kUnpermuted;
  transform.op = conjugates(op_of(transform)) ? (turns ? Op::conjugate_transpose : Op::conjugate)
                                              : (turns ? Op::transpose : Op::identity);
  transform.conjugate = false;
  transform.axes.assign(axes.begin(), axes.begin() + (turns || axes == kUnpermuted ? 0 : count));
  return transform;
}

inline RimPart rim_part(const Transform& transform) {
  return {std::min(transform.depth.value_or(kMaxExtent), kMaxExtent), transform.corners};
}

/// True for a sum, a minimum and a maximum, which all move the same terms.
inline bool has_terms(const Transform& transform) { return transform.combine != Combine::one; }

inline bool has_list(const Transform& transform) {
  return transform.source.distribution().list || transform.target.distribution().list;
}

struct AnyField {
  template <class T>
  operator T() const;
};
template <class... Field>
constexpr bool kTransformTakes = requires(Field... field) {
  Transform{field...};
};
static_assert(
    !kTransformTakes<AnyField, AnyField, AnyField, AnyField, AnyField, AnyField, AnyField, AnyField,
                     AnyField, AnyField, AnyField>,
    "A new field of Transform must reach the session's hash, the plan's key, the protocol and the "
    "record. Then count it here.");

/// What commands and files call each `Combine`.
inline constexpr std::array kCombineNames = {"one", "sum", "min", "max"};

/// The letter that commands and files have for an op.
constexpr char letter_of(Op op) { return "NTCR"[static_cast<int>(op)]; }

}  // namespace relayout::planning
