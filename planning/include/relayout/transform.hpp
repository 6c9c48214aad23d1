#pragma once

#include <relayout/layout.hpp>
#include <tuple>

namespace relayout {

/// The transpose of an array has its axes reversed.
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

/// The shape of one `A = alpha * op(B) + beta * A`, with `B` the source and `A` the target.
struct Transform {
  Layout source = {};
  Layout target = {};
  Op op = Op::identity;
  Triangle triangle = {};  ///< Only for matrices whose blocks form a grid.
  /// If given, axis d of the target is axis `axes[d]` of the source, as in `numpy.transpose`, and
  /// `op` only says whether to conjugate.
  std::vector<int> axes = {};

  bool operator==(const Transform&) const = default;
};

/// `auto [source, target, op, triangle] = transform` names those four, whatever others it has.
template <std::size_t kField, class T>
requires std::is_same_v<std::remove_cvref_t<T>, Transform>
constexpr auto&& get(T&& transform) {
  constexpr std::tuple kFields = {&Transform::source, &Transform::target, &Transform::op,
                                  &Transform::triangle};
  return std::forward<T>(transform).*std::get<kField>(kFields);
}

}  // namespace relayout

template <>
struct std::tuple_size<relayout::Transform> : std::integral_constant<std::size_t, 4> {};
template <std::size_t kField>
struct std::tuple_element<kField, relayout::Transform>
    : std::tuple_element<kField, std::tuple<relayout::Layout, relayout::Layout, relayout::Op,
                                            relayout::Triangle>> {};
