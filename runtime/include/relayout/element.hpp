#pragma once

#include <complex>
#include <relayout/transform.hpp>
#include <type_traits>

namespace relayout {

/// An element type as a value, for code that learns it at run time.
struct ElementType {
  /// Integer arithmetic wraps around, so signed and unsigned types are one kind.
  enum class Kind { opaque, real, complex, integer };

  Kind kind = Kind::opaque;
  Index bytes = 0;
  /// Ranks must agree on it, so it can tell apart opaque types of one size.
  std::uint32_t tag = 0;

  /// Numbers are `float`, `double`, their complex types, and 32- and 64-bit integers. Any other
  /// trivially copyable type is opaque: it can be copied and transposed, but not scaled.
  template <class T>
  static constexpr ElementType of() {
    using U = std::remove_cv_t<T>;
    static_assert(std::is_trivially_copyable_v<U>, "elements must be trivially copyable");
    if constexpr (std::is_same_v<U, float> || std::is_same_v<U, double>) {
      return {Kind::real, sizeof(U)};
    } else if constexpr (std::is_same_v<U, std::complex<float>> ||
                         std::is_same_v<U, std::complex<double>>) {
      return {Kind::complex, sizeof(U)};
    } else if constexpr (std::is_integral_v<U> && (sizeof(U) == 4 || sizeof(U) == 8)) {
      return {Kind::integer, sizeof(U)};
    } else {
      return {Kind::opaque, sizeof(U)};
    }
  }

  bool operator==(const ElementType&) const = default;
};

template <class T>
concept Number = (ElementType::of<T>().kind != ElementType::Kind::opaque);

#include <relayout/released/element.inc>

}  // namespace relayout
