// Transposing kernels. Part of kernels.cpp.

/// One element at a time. `kBytes` is the element's size, or 0 for any.
template <Index kBytes>
HWY_INLINE void transpose_elements(const Transposition& t) {
  const Index bytes = kBytes > 0 ? kBytes : t.element_bytes;
  const Index width = t.width;
  const Index pitch = t.to_pitch;
  for (Index row = 0; row < std::ssize(t.lines); ++row) {
    const std::byte* from = t.lines[row] + t.offset;
    std::byte* to = t.to + row * bytes;
    prefetch(from, 2 * kLine);
    for (Index col = 0; col < width; ++col)
      std::memcpy(to + col * pitch, from + col * bytes, bytes);
  }
}

#if HWY_TARGET != HWY_SCALAR && !HWY_HAVE_SCALABLE
/// Squares of vectors in registers: dealing out even and odd lanes log2(n) times transposes them.
template <class T>
HWY_INLINE void transpose_vectors(const Transposition& t) {
  const hn::CappedTag<T, kLine / sizeof(T)> d;
  constexpr auto kSide = static_cast<Index>(hn::MaxLanes(decltype(d)()));
  const Index height = std::ssize(t.lines);
  if (height < kSide || t.width < kSide) return transpose_elements<sizeof(T)>(t);
  const std::byte* const* lines = t.lines.data();
  const Index width = t.width;
  const Index offset = t.offset;
  const Index pitch = t.to_pitch;
  std::byte* const to = t.to;
  const Index ahead = std::max(2 * kLine, width * Index{sizeof(T)});
  // The last square of each side overlaps its neighbour.
  for (Index next_row = 0; next_row < height; next_row += kSide) {
    const Index row = std::min(next_row, height - kSide);
    for (Index next_col = 0; next_col < width; next_col += kSide) {
      const Index col = std::min(next_col, width - kSide);
      const Index at = offset + col * Index{sizeof(T)};
      hn::Vec<decltype(d)> square[kSide];
#pragma GCC unroll 16
      for (Index n = 0; n < kSide; ++n) {
        if (next_col * Index{sizeof(T)} % kLine == 0) prefetch(lines[row + n], at + ahead);
        square[n] = hn::LoadU(d, reinterpret_cast<const T*>(lines[row + n] + at));
      }
#pragma GCC unroll 4
      for (Index round = 1; round < kSide; round *= 2) {
        hn::Vec<decltype(d)> dealt[kSide];
#pragma GCC unroll 8
        for (Index n = 0; n < kSide / 2; ++n) {
          dealt[n] = hn::ConcatEven(d, square[2 * n + 1], square[2 * n]);
          dealt[n + kSide / 2] = hn::ConcatOdd(d, square[2 * n + 1], square[2 * n]);
        }
#pragma GCC unroll 16
        for (Index n = 0; n < kSide; ++n) square[n] = dealt[n];
      }
#pragma GCC unroll 16
      for (Index n = 0; n < kSide; ++n) {
        hn::StoreU(square[n], d,
                   reinterpret_cast<T*>(to + (col + n) * pitch + row * Index{sizeof(T)}));
      }
    }
  }
}
#else
template <class T>
HWY_INLINE void transpose_vectors(const Transposition& t) {
  transpose_elements<sizeof(T)>(t);
}
#endif

void transpose(const Transposition& t) {
  switch (t.element_bytes) {
    case 4:
      return transpose_vectors<std::uint32_t>(t);
    case 8:
      return transpose_vectors<std::uint64_t>(t);
    case 16:
      return transpose_elements<16>(t);
    default:
      return transpose_elements<0>(t);
  }
}
