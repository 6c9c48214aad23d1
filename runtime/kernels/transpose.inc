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
HWY_INLINE void transpose_elements(const Transposition t, const Columns some) {
  const Index bytes = kBytes > 0 ? kBytes : t.element_bytes;
  const std::array flipped = flipped_bits(t);
  for (Index row = 0; row < std::ssize(t.lines); ++row) {
    const std::byte* from = t.lines[row] + some.from;
    std::byte* to = some.to + row * bytes;
    for (Index at = 0; t.upcoming != nullptr && at < some.width * bytes; at += kLine)
      prefetch(t.upcoming[row], some.from + at);
    for (Index col = 0; col < some.width; ++col) {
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

template <Index kBytes>
void transpose_elements(const Transposition& t) {
  for (const Columns some : t.columns) transpose_elements<kBytes>(t, some);
}

// The vectors of SVE and RISC-V have no size, even where their length is fixed, and so cannot be
// elements of an array.
#if HWY_TARGET != HWY_SCALAR && !HWY_HAVE_SCALABLE && HWY_TARGET != HWY_SVE_256 && \
    HWY_TARGET != HWY_SVE2_128
/// Transposes in vectors of the tag `D`. An element has `kBytes`, in one or two lanes.
///
/// A vector is loaded as 16 bytes from each of several lines. What is left to do stays within those
/// 16 bytes, where every processor shuffles fast: interleaving the two halves of n lines log2(n)
/// times transposes them.
template <class D, Index kBytes>
class Transposer {
  using T = hn::TFromD<D>;
  using Sources = const std::byte* const*;
  static constexpr Index kVector = hn::MaxLanes(D()) * sizeof(T);

 public:
  /// A *block* is what is turned in registers.
  static constexpr Index kBlockRows = kVector / kBytes;
  static constexpr Index kBlockCols = 16 / kBytes;

  static HWY_INLINE void run(const Transposition& t) {
    if (t.walk == Transposition::Walk::source) return along_source(t);
    t.upcoming != nullptr ? along_target<true>(t) : along_target<false>(t);
  }

 private:
  static constexpr Index kPerLine = kLine / kBytes;

  template <class Part>
  static HWY_INLINE hn::Vec<Part> gather(Part d, Sources lines, Index at) {
    constexpr Index kBlocks = hn::MaxLanes(Part()) * sizeof(T) / 16;
    if constexpr (kBlocks == 1) {
      return hn::LoadU(d, reinterpret_cast<const T*>(*lines + at));
    } else {
      const hn::Half<Part> half;
      return hn::Combine(d, gather(half, lines + kBlocks / 2 * kBlockCols, at),
                         gather(half, lines, at));
    }
  }

  static HWY_INLINE hn::Vec<D> flip_of(const Transposition& t) {
    const std::array bits = flipped_bits(t);
    return hn::OddEven(hn::Set(D(), static_cast<T>(bits[1])),
                       hn::Set(D(), static_cast<T>(bits[0])));
  }

  static HWY_INLINE void block(Sources lines, Index at, std::byte* to, Index pitch,
                               hn::Vec<D> flip) {
    const D d;
    hn::Vec<D> turned[kBlockCols];
#pragma GCC unroll 16
    for (Index n = 0; n < kBlockCols; ++n) turned[n] = gather(d, lines + n, at);
#pragma GCC unroll 4
    for (Index round = 1; round < kBlockCols; round *= 2) {
      hn::Vec<D> mixed[kBlockCols];
#pragma GCC unroll 8
      for (Index n = 0; n < kBlockCols / 2; ++n) {
        mixed[2 * n] = hn::InterleaveLower(d, turned[n], turned[n + kBlockCols / 2]);
        mixed[2 * n + 1] = hn::InterleaveUpper(d, turned[n], turned[n + kBlockCols / 2]);
      }
#pragma GCC unroll 16
      for (Index n = 0; n < kBlockCols; ++n) turned[n] = mixed[n];
    }
#pragma GCC unroll 16
    for (Index n = 0; n < kBlockCols; ++n, to += pitch) {
      const auto value = kBytes >= 8 ? hn::Xor(turned[n], flip) : turned[n];
      hn::StoreU(value, d, reinterpret_cast<T*>(to));
    }
  }

  /// Up to a cache line of each source line of a block, from the column `col` on. The last block
  /// of the columns overlaps its neighbour.
  static HWY_INLINE void square(Sources given, const Columns& some, Index col, Index row,
                                Index pitch, hn::Vec<D> flip) {
    // Or else each store would make the compiler read them again.
    std::array<const std::byte*, kBlockRows> lines;
    std::copy_n(given + row, kBlockRows, lines.begin());
    const auto block_at = [&](Index first) HWY_ATTR __attribute__((always_inline)) {
      block(lines.data(), some.from + first * kBytes, some.to + first * pitch + row * kBytes, pitch,
            flip);
    };
    if (kBytes >= 4 && col + kPerLine <= some.width) {
#pragma GCC unroll 4
      for (Index n = 0; n < kPerLine; n += kBlockCols) block_at(col + n);
      return;
    }
    const Index end = std::min(col + kPerLine, some.width);
    for (; col < end; col += kBlockCols) block_at(std::min(col, end - kBlockCols));
  }

  static HWY_INLINE void fetch(Sources lines, Index at) {
#pragma GCC unroll 16
    for (Index n = 0; n < kBlockRows; ++n) prefetch(lines[n], at);
  }

  /// The last block of the rows overlaps its neighbour too.
  static HWY_NOINLINE void along_source(const Transposition t) {
    const auto flip = flip_of(t);
    const Index height = std::ssize(t.lines);
    for (const Columns some : t.columns) {
      if (some.width < kBlockCols) {
        transpose_elements<kBytes>(t, some);
        continue;
      }
      for (Index next = 0; next < height; next += kBlockRows) {
        const Index row = std::min(next, height - kBlockRows);
        if (t.upcoming != nullptr) fetch(t.upcoming + row, some.from);
        for (Index col = 0; col < some.width; col += kPerLine) {
          // A square ends in the cache line in which the next one starts.
          if (t.upcoming != nullptr) fetch(t.upcoming + row, some.from + col * kBytes + kLine - 1);
          square(t.lines.data(), some, col, row, t.to_pitch, flip);
        }
      }
    }
  }

  template <bool kFetches>
  static HWY_NOINLINE void along_target(const Transposition t) {
    constexpr Index kLead = 2 * kPerLine;
    const Index height = std::ssize(t.lines);
    const auto flip = flip_of(t);
    for (size_t n = 0; n < t.columns.size(); ++n) {
      const Columns some = t.columns[n];
      const bool is_last = n + 1 == t.columns.size();
      const Columns later =
          is_last ? Columns{0, some.to + some.width * t.to_pitch, 0} : t.columns[n + 1];
      if (some.width < kBlockCols) {
        transpose_elements<kBytes>(t, some);
        continue;
      }
      for (Index col = 0; col < some.width; col += kPerLine) {
        const Index beyond = col + kLead - some.width;
        const Sources ahead = is_last && beyond >= 0 ? t.upcoming : t.lines.data();
        const Index from =
            (beyond < 0 ? some.from + some.width * kBytes : later.from) + beyond * kBytes;
        const std::byte* const to =
            col + kPerLine < some.width ? some.to + (col + kPerLine) * t.to_pitch : later.to;
        for (Index next = 0; next < height; next += kBlockRows) {
          const Index row = std::min(next, height - kBlockRows);
          if constexpr (kFetches) {
            fetch(ahead + row, from);
            if (next % kPerLine == 0) {
#pragma GCC unroll 16
              for (Index line = 0; line < kPerLine; ++line)
                prefetch(to, next * kBytes + line * t.to_pitch);
            }
          }
          square(t.lines.data(), some, col, row, t.to_pitch, flip);
        }
      }
    }
  }
};

template <class T, Index kBytes>
void transpose_vectors(const Transposition& t) {
  using Wide = Transposer<hn::CappedTag<T, kLine / sizeof(T)>, kBytes>;
  using Narrow = Transposer<hn::Full128<T>, kBytes>;
  if (std::ssize(t.lines) >= Wide::kBlockRows) return Wide::run(t);
  std::ssize(t.lines) >= Narrow::kBlockRows ? Narrow::run(t) : transpose_elements<kBytes>(t);
}
#else
template <class T, Index kBytes>
void transpose_vectors(const Transposition& t) {
  transpose_elements<kBytes>(t);
}
#endif

void transpose(const Transposition& t) {
  switch (t.element_bytes) {
    case 1:
      return transpose_vectors<std::uint8_t, 1>(t);
    case 2:
      return transpose_vectors<std::uint16_t, 2>(t);
    case 4:
      return transpose_vectors<std::uint32_t, 4>(t);
    case 8:
      return transpose_vectors<std::uint64_t, 8>(t);
    case 16:
      return transpose_vectors<std::uint64_t, 16>(t);
    default:
      return transpose_elements<0>(t);
  }
}
