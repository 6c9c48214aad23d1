// Kernels for `to = alpha * from + beta * to`. Part of kernels.cpp.

template <class T>
HWY_INLINE T load(const std::byte* address) {
  T value;
  std::memcpy(&value, address, sizeof(T));
  return value;
}

/// Multiplies lanes by a real or complex scalar. A lane's product is `x * straight`, plus
/// `partner * crossed` if the scalar has an imaginary part, where the partner is the other half of
/// the complex number. Leaving out that term for a real scalar keeps infinities from becoming NaN.
template <class T, bool kComplex>
struct Factor {
  HWY_INLINE Factor(const std::byte* scalar, bool conjugate) {
    const T real = load<T>(scalar);
    const T imaginary = kComplex ? load<T>(scalar + sizeof(T)) : T{0};
    const T sign = kComplex && conjugate ? -1 : 1;
    straight = {real, sign * real};
    crossed = {-sign * imaginary, imaginary};
    has_imaginary = imaginary != 0;
    is_zero = real == 0 && imaginary == 0;
  }

  HWY_INLINE T times(const std::byte* element, size_t lane) const {
    const T product = load<T>(element + lane * sizeof(T)) * straight[lane];
    if (!kComplex || !has_imaginary) return product;
    return product + load<T>(element + (1 - lane) * sizeof(T)) * crossed[lane];
  }

  template <class D>
  static HWY_INLINE auto alternating(D d, const std::array<T, 2>& pair) {
    if constexpr (!kComplex) return hn::Set(d, pair[0]);
    return hn::OddEven(hn::Set(d, pair[1]), hn::Set(d, pair[0]));
  }

  template <class D>
  HWY_INLINE auto times(D d, const std::byte* lanes) const {
    const auto x = hn::LoadU(d, reinterpret_cast<const T*>(lanes));
    auto product = hn::Mul(x, alternating(d, straight));
#if HWY_TARGET != HWY_SCALAR
    if (kComplex && has_imaginary) {
      product = hn::Add(product, hn::Mul(hn::Reverse2(d, x), alternating(d, crossed)));
    }
#endif
    return product;
  }

  std::array<T, 2> straight;  ///< For even and odd lanes.
  std::array<T, 2> crossed;
  bool has_imaginary;
  bool is_zero;
};

/// Without `kAdds`, beta is zero.
template <class T, bool kComplex, bool kAdds>
struct Combiner {
  static constexpr size_t kParts = kComplex ? 2 : 1;
  static constexpr Index kElement = kParts * sizeof(T);
  /// From this length, reaching the edge of a cache line first costs less than crossing them all.
  static constexpr Index kLeastAligned = 1024;

  HWY_INLINE void element(std::byte* to, const std::byte* from) const {
    std::array<T, kParts> result;
    for (size_t lane = 0; lane < kParts; ++lane) {
      result[lane] = alpha.times(from, lane);
      if (kAdds) result[lane] += beta.times(to, lane);
    }
    std::memcpy(to, result.data(), kElement);
  }

  HWY_INLINE void stretch(std::byte* to, const std::byte* from, Index bytes) const {
    const hn::CappedTag<T, kLine / sizeof(T)> d;
    const auto vector = static_cast<Index>(hn::Lanes(d) * sizeof(T));
    Index at = 0;
    const bool streams = stream && !kAdds;
    if (vector >= kElement && bytes >= (streams ? kLeastStreamed : kLeastAligned) &&
        misalignment(to) % kElement == 0) {
      for (; misalignment(to + at) != 0; at += kElement) element(to + at, from + at);
      for (const Index end = streams ? bytes - (bytes - at) % kLine : 0; at < end; at += vector) {
        if (ahead.from != 0) prefetch(from, at + ahead.from);
        hn::Stream(alpha.times(d, from + at), d, reinterpret_cast<T*>(to + at));
      }
    }
    for (; vector >= kElement && at + vector <= bytes; at += vector) {
      auto sum = alpha.times(d, from + at);
      if (ahead.from != 0) prefetch(from, at + ahead.from);
      if (ahead.to != 0) prefetch(to, at + ahead.to);
      if (kAdds) sum = hn::Add(sum, beta.times(d, to + at));
      hn::StoreU(sum, d, reinterpret_cast<T*>(to + at));
    }
    for (; at < bytes; at += kElement) element(to + at, from + at);
  }

  /// The members are copied, so that stores through bytes do not make the compiler read them again.
  static void run(const Combiner given, std::span<const Segment> segments, const Lines lines) {
    const Combiner self = given;
    for (Index line = 0; line < lines.count; ++line) {
      for (const Segment segment : segments) {
        std::byte* to = lines.to + (line * lines.to_pitch + segment.to);
        const std::byte* from = lines.from + (line * lines.from_pitch + segment.from);
        if (segment.bytes == kElement) {
          for (Index k = 0; k < segment.count; ++k)
            self.element(to + k * segment.to_step, from + k * segment.from_step);
          continue;
        }
        for (Index k = 0; k < segment.count; ++k)
          self.stretch(to + k * segment.to_step, from + k * segment.from_step, segment.bytes);
      }
    }
  }

  Factor<T, kComplex> alpha;
  Factor<T, kComplex> beta;
  bool stream;
  Ahead ahead;
};

template <class T, bool kComplex>
void combine(std::span<const Segment> segments, const Lines& lines, const Scalars& scalars) {
  const Factor<T, kComplex> alpha(scalars.alpha.data(), scalars.conjugate);
  const Factor<T, kComplex> beta(scalars.beta.data(), false);
  const Ahead ahead = look_ahead(segments, lines, scalars);
  if (beta.is_zero)
    return Combiner<T, kComplex, false>::run({alpha, beta, scalars.stream, ahead}, segments, lines);
  Combiner<T, kComplex, true>::run({alpha, beta, scalars.stream, ahead}, segments, lines);
}

template <class T>
void combine_integers(std::span<const Segment> segments, const Lines& lines,
                      const Scalars& scalars) {
  const T alpha = load<T>(scalars.alpha.data());
  const T beta = load<T>(scalars.beta.data());
  for_each_stretch(segments, lines, [=](std::byte* to, const std::byte* from, Index bytes) {
    for (Index at = 0; at < bytes; at += sizeof(T)) {
      const T sum = alpha * load<T>(from + at) + (beta == 0 ? 0 : beta * load<T>(to + at));
      std::memcpy(to + at, &sum, sizeof(T));
    }
  });
}
