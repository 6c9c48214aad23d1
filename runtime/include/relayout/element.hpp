#pragma once

#include <complex>
#include <relayout/transform.hpp>
#include <type_traits>

namespace relayout {

/// The bits of IEEE 754's 16-bit number.
struct Half {
  std::uint16_t bits;
};
/// The upper half of the bits of a `float`.
struct BFloat16 {
  std::uint16_t bits;
};

/// An element type as a value, for code that learns it at run time.
struct ElementType {
  enum class Kind { opaque, real, complex, integer };
  /// The tags that numbers may have.
  static constexpr std::uint32_t kUnsigned = 1;
  static constexpr std::uint32_t kBFloat = 2;

  Kind kind = Kind::opaque;
  Index bytes = 0;
  /// Ranks must agree on it, so it can tell apart opaque types of one size.
  std::uint32_t tag = 0;

  /// Numbers are `Half`, `_Float16`, `BFloat16`, `float`, `double`, the complex types of those two,
  /// and integers, whose arithmetic wraps around. They can be summed and converted. Any other
  /// trivially copyable type is opaque: it can only be moved.
  template <class T>
  static constexpr ElementType of() {
    using U = std::remove_cv_t<T>;
    static_assert(std::is_trivially_copyable_v<U>, "elements must be trivially copyable");
    // On ARM, GCC 12 has it only in C.
#if defined(__FLT16_MANT_DIG__) && (defined(__x86_64__) || defined(__clang__) || __GNUC__ > 12)
    if constexpr (std::is_same_v<U, _Float16>) return of<Half>();
#endif
    if constexpr (std::is_same_v<U, float> || std::is_same_v<U, double> ||
                  std::is_same_v<U, Half> || std::is_same_v<U, BFloat16>) {
      return {Kind::real, sizeof(U), std::is_same_v<U, BFloat16> ? kBFloat : 0};
    } else if constexpr (std::is_same_v<U, std::complex<float>> ||
                         std::is_same_v<U, std::complex<double>>) {
      return {Kind::complex, sizeof(U)};
    } else if constexpr (std::is_integral_v<U> && !std::is_same_v<U, bool> && sizeof(U) <= 8) {
      return {Kind::integer, sizeof(U), std::is_unsigned_v<U> ? kUnsigned : 0};
    } else {
      return {Kind::opaque, sizeof(U)};
    }
  }

  /// Whether it takes `alpha` and `beta`.
  constexpr bool scales() const { return kind != Kind::opaque && bytes >= 4; }

  bool operator==(const ElementType&) const = default;
};

/// A type that takes `alpha` and `beta`.
template <class T>
concept Number = (ElementType::of<T>().scales());

/// The element types of a source and its target. Where they differ, each value is converted as by
/// NumPy's `astype`, before it is scaled or added, and the smaller type travels. Integers go to
/// any number type, real types to real or complex ones, and complex types to complex ones.
struct Conversion {
  constexpr Conversion(ElementType source, ElementType target) : from(source), to(target) {}
  template <class From, class To>
  static constexpr Conversion of() {
    return {ElementType::of<From>(), ElementType::of<To>()};
  }

  /// The size of an element as it travels.
  constexpr Index sent_bytes() const { return from.bytes < to.bytes ? from.bytes : to.bytes; }
  /// Throws `Error` for a type that no kernel serves, or a conversion that has no meaning.
  RELAYOUT_EXPORT void validate() const;
  bool operator==(const Conversion&) const = default;

  ElementType from;
  ElementType to;
};

#include <relayout/released/element.inc>

}  // namespace relayout
