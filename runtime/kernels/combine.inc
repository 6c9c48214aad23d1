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
  static constexpr size_t kPattern = kLine / sizeof(T);

  Factor(const std::byte* scalar, bool conjugate) {
    const T real = load<T>(scalar);
    const T imaginary = kComplex ? load<T>(scalar + sizeof(T)) : T{0};
    const T sign = kComplex && conjugate ? -1 : 1;
    for (size_t lane = 0; lane < kPattern; lane += 2) {
      straight[lane] = real;
      straight[lane + 1] = sign * real;
      crossed[lane] = -sign * imaginary;
      crossed[lane + 1] = imaginary;
    }
    has_imaginary = imaginary != 0;
    is_zero = real == 0 && imaginary == 0;
  }

  HWY_INLINE T times(const std::byte* element, size_t lane) const {
    const T product = load<T>(element + lane * sizeof(T)) * straight[lane];
    if (!kComplex || !has_imaginary) return product;
    return product + load<T>(element + (1 - lane) * sizeof(T)) * crossed[lane];
  }

  template <class D>
  HWY_INLINE auto times(D d, const std::byte* lanes) const {
    const auto x = hn::LoadU(d, reinterpret_cast<const T*>(lanes));
    auto product = hn::Mul(x, hn::LoadU(d, straight.data()));
#if HWY_TARGET != HWY_SCALAR
    if (kComplex && has_imaginary) {
      product = hn::Add(product, hn::Mul(hn::Reverse2(d, x), hn::LoadU(d, crossed.data())));
    }
#endif
    return product;
  }

  std::array<T, kPattern> straight;
  std::array<T, kPattern> crossed;
  bool has_imaginary;
  bool is_zero;
};

template <class T, bool kComplex>
struct Combiner {
  static constexpr size_t kParts = kComplex ? 2 : 1;
  static constexpr Index kElement = kParts * sizeof(T);

  HWY_INLINE void element(std::byte* to, const std::byte* from) const {
    std::array<T, kParts> result;
    for (size_t lane = 0; lane < kParts; ++lane) {
      result[lane] = alpha.times(from, lane);
      if (!beta.is_zero) result[lane] += beta.times(to, lane);
    }
    std::memcpy(to, result.data(), kElement);
  }

  HWY_INLINE void operator()(std::byte* to, const std::byte* from, Index bytes) const {
    const hn::CappedTag<T, kLine / sizeof(T)> d;
    const auto vector = static_cast<Index>(hn::Lanes(d) * sizeof(T));
    Index at = 0;
    if (stream && beta.is_zero && vector >= kElement && bytes >= kLeastStreamed &&
        misalignment(to) % kElement == 0) {
      for (; misalignment(to + at) != 0; at += kElement) element(to + at, from + at);
      for (const Index end = bytes - (bytes - at) % kLine; at < end; at += vector) {
        hn::Stream(alpha.times(d, from + at), d, reinterpret_cast<T*>(to + at));
      }
    }
    for (; vector >= kElement && at + vector <= bytes; at += vector) {
      auto sum = alpha.times(d, from + at);
      if (!beta.is_zero) {
        if (ahead != 0) prefetch(to, at + ahead);
        sum = hn::Add(sum, beta.times(d, to + at));
      }
      hn::StoreU(sum, d, reinterpret_cast<T*>(to + at));
    }
    for (; at < bytes; at += kElement) element(to + at, from + at);
  }

  Factor<T, kComplex> alpha;
  Factor<T, kComplex> beta;
  bool stream;
  Index ahead;  ///< From a byte of the target to one that will be read soon, or 0.
};

template <class T, bool kComplex>
void combine(std::span<const Segment> segments, const Lines& lines, const Scalars& scalars) {
  const Index ahead = prefetch_distance(segments, &Segment::to, &Segment::to_step, lines.to_pitch);
  const Combiner<T, kComplex> combiner = {{scalars.alpha.data(), scalars.conjugate},
                                          {scalars.beta.data(), false},
                                          scalars.stream,
                                          scalars.stream ? ahead : 0};
  for_each_stretch(segments, lines, combiner);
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
