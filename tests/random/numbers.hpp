#pragma once

#include <bit>
#include <complex>
#include <cstring>
#include <relayout/element.hpp>

#include "tests/support/random.hpp"

// Whole numbers, in the bytes of any element type. They stay so small that every result is exact.

namespace relayout::test {

using Value = std::complex<double>;

inline Conversion random_types(Random& random) {
  using Kind = ElementType::Kind;
  const auto real = [&] {
    return random.one_of<ElementType>(
        {{Kind::real, 2}, {Kind::real, 2, ElementType::kBFloat}, {Kind::real, 4}, {Kind::real, 8}});
  };
  const auto complex = [&] { return ElementType{Kind::complex, random.one_of({8, 16})}; };
  const auto integer = [&] {
    return ElementType{Kind::integer, random.one_of({1, 2, 4, 8}),
                       random.one_of({0U, ElementType::kUnsigned})};
  };
  switch (random.between(0, 19)) {
    case 0:
    case 1:
    case 2:
      return Conversion{real(), real()};
    case 3:
      return Conversion{real(), complex()};
    case 4:
      return Conversion{complex(), complex()};
    case 5:
      return Conversion{integer(), integer()};
    case 6:
      return Conversion{integer(), random.chance(80) ? real() : complex()};
    default:
      const auto type =
          random.one_of<ElementType>({{Kind::real, 8},
                                      {Kind::real, 8},
                                      {Kind::real, 4},
                                      real(),
                                      complex(),
                                      integer(),
                                      {Kind::opaque, random.one_of({1, 3, 7, 12, 24, 100})}});
      return {type, type};
  }
}

/// Whole numbers up to this one fit the type, with room for the scalars.
inline Index most_exact(ElementType type) {
  if (type.kind == ElementType::Kind::real && type.bytes == 2) return type.tag == 0 ? 2048 : 256;
  return type.bytes == 1 ? 127 : type.bytes == 2 ? 32767 : 1 << 20;
}

template <class T>
void store(std::byte* at, T value) {
  std::memcpy(at, &value, sizeof(T));
}

inline void encode(ElementType type, Value value, std::byte* at) {
  const auto bits = std::bit_cast<std::uint32_t>(static_cast<float>(value.real()));
  const auto whole = static_cast<std::int64_t>(value.real());
  switch (type.kind) {
    case ElementType::Kind::complex:
      return type.bytes == 16 ? store(at, value) : store(at, std::complex<float>(value));
    case ElementType::Kind::real:
      if (type.bytes > 2) return type.bytes == 8 ? store(at, value.real()) : store(at, bits);
      // Types of two bytes take no scalars, so their values are not negative.
      return store<std::uint16_t>(at, type.tag != 0 ? bits >> 16
                                      : bits == 0   ? 0
                                                    : (bits >> 13) - (112 << 10));
    case ElementType::Kind::integer:
      std::memcpy(at, &whole, type.bytes);
      return;
    default:
      for (Index n = 0; n < type.bytes; ++n)
        at[n] = static_cast<std::byte>((whole >> n % 3 * 8) + n / 3 * whole);
  }
}

/// For a type that takes scalars.
inline Value decode(ElementType type, const std::byte* at) {
  const auto load = [&]<class T>(T value) {
    std::memcpy(static_cast<void*>(&value), at, sizeof(T));
    return value;
  };
  if (type.kind == ElementType::Kind::complex)
    return type.bytes == 16 ? load(Value()) : Value(load(std::complex<float>()));
  if (type.kind == ElementType::Kind::real) return type.bytes == 8 ? load(0.0) : load(0.0F);
  return static_cast<double>(type.bytes == 8 ? load(std::int64_t{}) : load(std::int32_t{}));
}

/// A value of a source, from 0 to `most`. `key` and `place` tell values apart.
inline Value value_of(ElementType type, Index most, std::uint64_t key, Index place) {
  std::uint64_t hash = (key * 1000003 + place) * 0x9E3779B97F4A7C15;
  hash = (hash ^ hash >> 32) * 0x9E3779B97F4A7C15;
  const auto part = [&](int shift) {
    return static_cast<double>((hash >> shift & 0xFFFFFF) * (most + 1) >> 24);
  };
  return {part(40), type.kind == ElementType::Kind::complex ? part(16) : 0};
}

}  // namespace relayout::test
