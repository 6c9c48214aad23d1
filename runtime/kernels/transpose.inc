// Transposing kernels. Part of kernels.cpp.

/// The bits in which an element differs from its result, as two words.
HWY_INLINE std::array<std::uint64_t, 2> flipped_bits(const Transposition& t) {
  if (!t.conjugate) return {};
  return t.element_bytes == 8
             ? std::bit_cast<std::array<std::uint64_t, 2>>(std::array{0.0F, -0.0F, 0.0F, -0.0F})
             : std::bit_cast<std::array<std::uint64_t, 2>>(std::array{0.0, -0.0});
}

/// One element at a time. `kBytes` is the element's size, or 0 for any.
template <Index kBytes>
HWY_INLINE void transpose_elements(const Transposition t) {
  const Index bytes = kBytes > 0 ? kBytes : t.element_bytes;
  const std::array flipped = flipped_bits(t);
  for (Index row = 0; row < std::ssize(t.lines); ++row) {
    const std::byte* from = t.lines[row] + t.offset;
    std::byte* to = t.to + row * bytes;
    for (Index at = 0; t.upcoming != nullptr && at < t.width * bytes; at += kLine)
      prefetch(t.upcoming[row], at);
    for (Index col = 0; col < t.width; ++col) {
      if constexpr (kBytes >= 8) {
        auto words = load<std::array<std::uint64_t, kBytes / 8>>(from + col * bytes);
        for (size_t n = 0; n < words.size(); ++n) words[n] ^= flipped[n];
        std::memcpy(to + col * t.to_pitch, words.data(), bytes);
      } else {
        std::memcpy(to + col * t.to_pitch, from + col * bytes, bytes);
      }
    }
  }
}

// The vectors of SVE and RISC-V have no size, even where their length is fixed, and so cannot be
// elements of an array.
#if HWY_TARGET != HWY_SCALAR && !HWY_HAVE_SCALABLE && HWY_TARGET != HWY_SVE_256 && \
    HWY_TARGET != HWY_SVE2_128
/// Squares of vectors in registers: dealing out even and odd elements log2(n) times transposes
/// them. An element has `kLanes` lanes.
template <class T, Index kLanes>
HWY_INLINE void transpose_vectors(const Transposition t) {
  const hn::CappedTag<T, kLine / sizeof(T)> d;
  constexpr auto kSide = static_cast<Index>(hn::MaxLanes(decltype(d)())) / kLanes;
  constexpr Index kBytes = kLanes * sizeof(T);
  const Index height = std::ssize(t.lines);
  if (height < kSide || t.width < kSide) return transpose_elements<kBytes>(t);
  const std::array flipped = flipped_bits(t);
  const auto flip =
      hn::OddEven(hn::Set(d, static_cast<T>(flipped[1])), hn::Set(d, static_cast<T>(flipped[0])));
  // The last square of each side overlaps its neighbour.
  for (Index next_row = 0; next_row < height; next_row += kSide) {
    const Index row = std::min(next_row, height - kSide);
    for (Index n = 0; t.upcoming != nullptr && n < kSide; ++n) prefetch(t.upcoming[row + n], 0);
    for (Index next_col = 0; next_col < t.width; next_col += kSide) {
      const Index col = std::min(next_col, t.width - kSide);
      const Index at = t.offset + col * kBytes;
      const bool fetches = t.upcoming != nullptr && next_col * kBytes % kLine == 0;
      hn::Vec<decltype(d)> square[kSide];
#pragma GCC unroll 16
      for (Index n = 0; n < kSide; ++n) {
        // A square ends in the cache line in which the next one starts.
        if (fetches) prefetch(t.upcoming[row + n], next_col * kBytes + kLine - 1);
        square[n] = hn::LoadU(d, reinterpret_cast<const T*>(t.lines[row + n] + at));
      }
#pragma GCC unroll 4
      for (Index round = 1; round < kSide; round *= 2) {
        hn::Vec<decltype(d)> dealt[kSide];
#pragma GCC unroll 8
        for (Index n = 0; n < kSide / 2; ++n) {
          const auto even = hn::ConcatEven(d, square[2 * n + 1], square[2 * n]);
          const auto odd = hn::ConcatOdd(d, square[2 * n + 1], square[2 * n]);
          dealt[n] = kLanes == 1 ? even : hn::InterleaveLower(d, even, odd);
          dealt[n + kSide / 2] = kLanes == 1 ? odd : hn::InterleaveUpper(d, even, odd);
        }
#pragma GCC unroll 16
        for (Index n = 0; n < kSide; ++n) square[n] = dealt[n];
      }
#pragma GCC unroll 16
      for (Index n = 0; n < kSide; ++n) {
        std::byte* const to = t.to + (col + n) * t.to_pitch + row * kBytes;
        hn::StoreU(kBytes >= 8 ? hn::Xor(square[n], flip) : square[n], d, reinterpret_cast<T*>(to));
      }
    }
  }
}

/// For elements of one and two bytes, squares of whole vectors would not fit in the registers.
/// These have sides of 16 bytes: interleaving the two halves of the lines log2(n) times transposes
/// them.
template <class T>
HWY_INLINE void transpose_small(const Transposition t) {
  const hn::Full128<T> d;
  constexpr Index kBytes = sizeof(T);
  constexpr Index kSide = 16 / kBytes;
  const Index height = std::ssize(t.lines);
  if (height < kSide || t.width < kSide) return transpose_elements<kBytes>(t);
  for (Index next_row = 0; next_row < height; next_row += kSide) {
    const Index row = std::min(next_row, height - kSide);
    for (Index n = 0; t.upcoming != nullptr && n < kSide; ++n) {
      for (Index at = 0; at < t.width * kBytes + kLine - 1; at += kLine)
        prefetch(t.upcoming[row + n], at);
    }
    for (Index next_col = 0; next_col < t.width; next_col += kSide) {
      const Index col = std::min(next_col, t.width - kSide);
      hn::Vec<decltype(d)> square[kSide];
#pragma GCC unroll 16
      for (Index n = 0; n < kSide; ++n)
        square[n] = hn::LoadU(d, reinterpret_cast<const T*>(t.lines[row + n] + t.offset) + col);
#pragma GCC unroll 4
      for (Index round = 1; round < kSide; round *= 2) {
        hn::Vec<decltype(d)> mixed[kSide];
#pragma GCC unroll 8
        for (Index n = 0; n < kSide / 2; ++n) {
          mixed[2 * n] = hn::InterleaveLower(d, square[n], square[n + kSide / 2]);
          mixed[2 * n + 1] = hn::InterleaveUpper(d, square[n], square[n + kSide / 2]);
        }
#pragma GCC unroll 16
        for (Index n = 0; n < kSide; ++n) square[n] = mixed[n];
      }
#pragma GCC unroll 16
      for (Index n = 0; n < kSide; ++n)
        hn::StoreU(square[n], d, reinterpret_cast<T*>(t.to + (col + n) * t.to_pitch) + row);
    }
  }
}
#else
template <class T>
HWY_INLINE void transpose_small(const Transposition& t) {
  transpose_elements<sizeof(T)>(t);
}

template <class T, Index kLanes>
HWY_INLINE void transpose_vectors(const Transposition& t) {
  transpose_elements<kLanes * sizeof(T)>(t);
}
#endif

void transpose(const Transposition& t) {
  switch (t.element_bytes) {
    case 1:
      return transpose_small<std::uint8_t>(t);
    case 2:
      return transpose_small<std::uint16_t>(t);
    case 4:
      return transpose_vectors<std::uint32_t, 1>(t);
    case 8:
      return transpose_vectors<std::uint64_t, 1>(t);
    case 16:
      return transpose_vectors<std::uint64_t, 2>(t);
    default:
      return transpose_elements<0>(t);
  }
}
