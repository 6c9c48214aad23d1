// Plain loops without branches, which compilers turn into vectors.

#include "runtime/kernels/convert.hpp"

#include <bit>
#include <cstring>
#include <limits>

namespace relayout::runtime {
namespace {

using Kind = ElementType::Kind;

/// Converts the bits of a `float` or a `double`, with one rounding to the nearest. A NaN keeps as
/// much of its payload as fits.
template <class Float, class Bits>
Half to_half(Float value) {
  constexpr int kDropped = std::numeric_limits<Float>::digits - 11;
  const auto bits_of = [](double x) { return std::bit_cast<Bits>(static_cast<Float>(x)); };
  const Bits all = std::bit_cast<Bits>(value);
  const Bits size = all & std::numeric_limits<Bits>::max();
  const Bits within = std::min(size, bits_of(0x1p16));
  const Bits normal =
      (within - bits_of(0x1p-15) + (Bits{1} << (kDropped - 1)) - 1 + (within >> kDropped & 1)) >>
      kDropped;
  // The last bit of this number is worth a subnormal half's.
  constexpr Float kRounder = Float{0x1p-14} * (Bits{1} << kDropped);
  const Bits subnormal =
      std::bit_cast<Bits>(std::bit_cast<Float>(within) + kRounder) - std::bit_cast<Bits>(kRounder);
  const Bits payload = size >> kDropped & 0x3FF;
  const Bits is_small = -Bits{size < bits_of(0x1p-14)};
  const Bits is_nan = -Bits{size > bits_of(std::numeric_limits<double>::infinity())};
  return {static_cast<std::uint16_t>((subnormal & is_small) | (normal & ~is_small) |
                                     ((payload + (payload == 0 ? 1 : 0)) & is_nan) |
                                     (all >> (8 * sizeof(Bits) - 16) & 0x8000))};
}

float widen(Half value) {
  const std::int32_t size = value.bits & 0x7FFF;
  const std::int32_t normal = (size << 13) + (size >= 0x7C00 ? 224 << 23 : 112 << 23);
  const auto subnormal = std::bit_cast<std::int32_t>(static_cast<float>(size) * 0x1p-24F);
  const std::int32_t is_small = size < 0x400 ? -1 : 0;
  return std::bit_cast<float>((subnormal & is_small) | (normal & ~is_small) |
                              (value.bits & 0x8000) << 16);
}
float widen(BFloat16 value) { return std::bit_cast<float>(std::uint32_t{value.bits} << 16); }
template <class T>
T widen(T value) {
  return value;
}

/// `std::complex` has no vectorised loads and stores.
template <class T>
struct Pair {
  T real;
  T imaginary;
};

template <class To, class From>
To cast(From given) {
  const auto value = widen(given);
  if constexpr (std::is_same_v<To, Half> && std::is_integral_v<From>) {
    // A float has every integer that is not too large for a half.
    return cast<Half>(static_cast<float>(value));
  } else if constexpr (std::is_same_v<To, Half>) {
    return to_half<decltype(widen(given)),
                   std::conditional_t<sizeof(value) == 8, std::int64_t, std::int32_t>>(value);
  } else if constexpr (std::is_same_v<To, BFloat16>) {
    // A double goes by way of a float, as in PyTorch and ml_dtypes.
    const auto bits = std::bit_cast<std::uint32_t>(static_cast<float>(value));
    const bool is_nan = (bits & 0x7FFFFFFF) > 0x7F800000;
    return {static_cast<std::uint16_t>(
        (is_nan ? bits | 0x400000 : bits + 0x7FFF + (bits >> 16 & 1)) >> 16)};
  } else if constexpr (std::is_arithmetic_v<To>) {
    return static_cast<To>(value);
  } else {
    return {static_cast<decltype(To::real)>(value), 0};
  }
}

template <class To, class From, bool kAdds>
inline void move_one(std::byte* __restrict to, const std::byte* __restrict from) {
  From value;
  To result;
  std::memcpy(&value, from, sizeof(From));
  if constexpr (kAdds) {
    std::memcpy(&result, to, sizeof(To));
    result = cast<To>(widen(result) + widen(value));
  } else {
    result = cast<To>(value);
  }
  std::memcpy(to, &result, sizeof(To));
}

template <class To, class From, bool kAdds>
inline void move_stretch(std::byte* __restrict to, const std::byte* __restrict from, Index count,
                         Index ahead) {
  constexpr Index kBlock = 16;
  constexpr Index kRead = sizeof(From);
  Index n = 0;
  for (; n + kBlock <= count; n += kBlock) {
    for (Index at = 0; at < kBlock * kRead; at += 64) prefetch(from, n * kRead + at + ahead);
#pragma GCC unroll 1
    for (Index k = n; k < n + kBlock; ++k)
      move_one<To, From, kAdds>(to + k * sizeof(To), from + k * kRead);
  }
  prefetch(from, n * kRead + ahead);
  for (; n < count; ++n) move_one<To, From, kAdds>(to + n * sizeof(To), from + n * kRead);
}

template <class To, class From, bool kAdds = false>
void move_all(std::span<const Segment> segments, const Lines& given, const Scalars& scalars) {
  const Lines lines = given;
  const Segment& last = segments.back();
  const Index span = last.from + (last.count - 1) * last.from_step - segments.front().from +
                     last.bytes / Index{sizeof(To)} * Index{sizeof(From)};
  const Index ahead = scalars.prefetch ? prefetch_distance(span, lines.from_pitch) : 0;
  for (Index line = 0; line < lines.count; ++line) {
    for (const Segment segment : segments) {
      std::byte* to = lines.to + (line * lines.to_pitch + segment.to);
      const std::byte* from = lines.from + (line * lines.from_pitch + segment.from);
      if (segment.bytes == sizeof(To)) {
        for (Index k = 0; k < segment.count; ++k)
          move_one<To, From, kAdds>(to + k * segment.to_step, from + k * segment.from_step);
        continue;
      }
      for (Index k = 0; k < segment.count; ++k) {
        move_stretch<To, From, kAdds>(to + k * segment.to_step, from + k * segment.from_step,
                                      segment.bytes / Index{sizeof(To)}, ahead);
      }
    }
  }
}

/// `visit(T{})`, for the one of `Types` that it is.
template <class... Types, class Visit>
MoveKernel among(ElementType type, Visit visit) {
  MoveKernel found = nullptr;
  ((found = type == ElementType::of<Types>() ? visit(Types{}) : found), ...);
  return found;
}

template <class To, class From>
MoveKernel kernel_of() {
  if constexpr (std::is_integral_v<To> && sizeof(To) < sizeof(From) && std::is_signed_v<From>) {
    return kernel_of<To, std::make_unsigned_t<From>>();
  } else if constexpr (std::is_same_v<To, From> ||
                       (std::is_integral_v<To> && sizeof(To) == sizeof(From))) {
    return nullptr;
  } else {
    return move_all<To, From>;
  }
}

}  // namespace

MoveKernel converter(Conversion types) {
  const ElementType from = types.from;
  const ElementType to = types.to;
  if (from == to) return nullptr;
  // The parts of complex numbers are converted as real ones.
  if (from.kind == Kind::complex && to.kind == Kind::complex)
    return to.bytes == 8 ? kernel_of<float, double>() : kernel_of<double, float>();
  return among<Half, BFloat16, float, double, std::int8_t, std::int16_t, std::int32_t, std::int64_t,
               std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(
      from, [&]<class From>(From /*value*/) {
        const auto from_this = []<class To>(To /*value*/) { return kernel_of<To, From>(); };
        if constexpr (std::is_integral_v<From>) {
          if (to.kind == Kind::integer) {
            return among<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(
                {to.kind, to.bytes, ElementType::kUnsigned}, from_this);
          }
        }
        if (to.kind == Kind::complex)
          return to.bytes == 8 ? from_this(Pair<float>()) : from_this(Pair<double>());
        return among<Half, BFloat16, float, double>(to, from_this);
      });
}

MoveKernel small_adder(ElementType type) {
  if (type.kind == ElementType::Kind::integer) type.tag = ElementType::kUnsigned;
  return among<Half, BFloat16, std::uint8_t, std::uint16_t>(
      type, []<class T>(T /*value*/) -> MoveKernel { return move_all<T, T, true>; });
}

}  // namespace relayout::runtime
