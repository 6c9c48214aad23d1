// Kernels for `to = min(to, from)` and for the maximum. Part of kernels.cpp.

/// As in NumPy, a NaN beats everything, and of two NaNs the first is kept.
template <class T, bool kLeast>
HWY_INLINE T pick(T kept, T other) {
  if constexpr (std::is_class_v<T>) {
    constexpr int kInfinity = std::is_same_v<T, Half> ? 0x7C00 : 0x7F80;
    constexpr int kBeatsAll = kLeast ? -0x8000 : 0x8000;
    const auto order = [](int bits) HWY_ATTR {
      const int size = bits & 0x7FFF;
      return size > kInfinity ? kBeatsAll : bits == size ? size : -size;
    };
    const bool keeps =
        kLeast ? order(kept.bits) <= order(other.bits) : order(kept.bits) >= order(other.bits);
    return keeps ? kept : other;
  } else {
    const bool is_beaten = kLeast ? !(kept <= other) : !(kept >= other);
    return is_beaten && !std::isnan(kept) ? other : kept;
  }
}

/// For as many whole vectors as a stretch has. Returns their bytes.
template <class T, bool kLeast>
HWY_INLINE Index pick_by_vectors(std::byte* to, const std::byte* from, Index bytes, Ahead ahead) {
  const hn::CappedTag<T, kLine / sizeof(T)> d;
  const auto vector = static_cast<Index>(hn::Lanes(d) * sizeof(T));
  Index at = 0;
  for (; at + vector <= bytes; at += vector) {
    if (ahead.from != 0) prefetch(from, at + ahead.from);
    if (ahead.to != 0) prefetch(to, at + ahead.to);
    T* const place = reinterpret_cast<T*>(to + at);
    const auto kept = hn::LoadU(d, place);
    const auto other = hn::LoadU(d, reinterpret_cast<const T*>(from + at));
    if constexpr (std::is_integral_v<T>) {
      hn::StoreU(kLeast ? hn::Min(kept, other) : hn::Max(kept, other), d, place);
    } else {
      const auto keeps =
          hn::Or(kLeast ? hn::Le(kept, other) : hn::Ge(kept, other), hn::IsNaN(kept));
      hn::StoreU(hn::IfThenElse(keeps, kept, other), d, place);
    }
  }
  return at;
}

template <class T, bool kLeast>
void pick_all(std::span<const Segment> segments, const Lines& given, const Scalars& scalars) {
  const Lines lines = given;
  const Ahead ahead = look_ahead(segments, lines, scalars);
  const bool is_zero = scalars.from_is_zero;
  for_each_stretch(
      segments, lines, [=](std::byte* to, const std::byte* from, Index bytes) HWY_ATTR {
        Index at = 0;
        if constexpr (!std::is_class_v<T>)
          at = is_zero ? 0 : pick_by_vectors<T, kLeast>(to, from, bytes, ahead);
        for (; at < bytes; at += sizeof(T)) {
          const T result = pick<T, kLeast>(load<T>(to + at), is_zero ? T{} : load<T>(from + at));
          std::memcpy(to + at, &result, sizeof(T));
        }
      });
}

template <class... Types>
MoveKernel extreme_among(ElementType type, bool is_least) {
  MoveKernel found = nullptr;
  ((found = type != ElementType::of<Types>() ? found
            : is_least                       ? pick_all<Types, true>
                                             : pick_all<Types, false>),
   ...);
  return found;
}

MoveKernel extreme(ElementType type, Combine combine) {
  return extreme_among<Half, BFloat16, float, double, std::int8_t, std::int16_t, std::int32_t,
                       std::int64_t, std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(
      type, combine == Combine::min);
}
