// Kernels that move bytes. Part of kernels.cpp.

constexpr Index kLine = 64;

constexpr Index kEdgeLead = 8;  // In lines.

using Words = hn::CappedTag<std::uint32_t, kLine / 4>;

HWY_INLINE Index misalignment(const std::byte* address) {
  return static_cast<Index>(reinterpret_cast<std::uintptr_t>(address) % kLine);
}

template <bool kStream>
HWY_INLINE void copy_line(std::byte* to, const std::byte* from) {
  const Words d;
  for (Index at = 0; at < kLine; at += static_cast<Index>(hn::Lanes(d)) * 4) {
    const auto value = hn::LoadU(d, reinterpret_cast<const std::uint32_t*>(from + at));
    if constexpr (kStream) {
      hn::Stream(value, d, reinterpret_cast<std::uint32_t*>(to + at));
    } else {
      hn::StoreU(value, d, reinterpret_cast<std::uint32_t*>(to + at));
    }
  }
}

/// Copies from `kSize` to twice as many bytes, as two pieces that may overlap.
template <Index kSize>
HWY_INLINE void copy_ends(std::byte* to, const std::byte* from, Index bytes) {
  std::memcpy(to, from, kSize);
  std::memcpy(to + bytes - kSize, from + bytes - kSize, kSize);
}

HWY_INLINE void copy_short(std::byte* to, const std::byte* from, Index bytes) {
  if (bytes >= 32) return copy_ends<32>(to, from, bytes);
  if (bytes >= 16) return copy_ends<16>(to, from, bytes);
  if (bytes >= 8) return copy_ends<8>(to, from, bytes);
  if (bytes >= 4) return copy_ends<4>(to, from, bytes);
  if (bytes >= 2) return copy_ends<2>(to, from, bytes);
  if (bytes == 1) *to = *from;
}

/// The distances to bytes that will be needed soon, or 0.
struct Ahead {
  Index from = 0;
  Index to = 0;
};

HWY_INLINE void copy_long(std::byte* to, const std::byte* from, Index bytes, Ahead ahead) {
  const auto copy_at = [&](Index at) HWY_ATTR {
    if (ahead.from != 0) prefetch(from, at + ahead.from);
    if (ahead.to != 0) prefetch(to, at + ahead.to);
    copy_line<false>(to + at, from + at);
  };
  // Stores that cross cache lines take twice as long.
  copy_at(0);
  for (Index at = bytes >= 8 * kLine ? kLine - misalignment(to) : kLine; at < bytes - kLine;
       at += kLine) {
    copy_at(at);
  }
  if (bytes > kLine) copy_at(bytes - kLine);
  if (ahead.from != 0) prefetch(from, bytes - 1 + ahead.from);
}

HWY_INLINE void stream_long(std::byte* to, const std::byte* from, Index bytes, Index ahead) {
  Index at = (kLine - misalignment(to)) % kLine;
  copy_short(to, from, at);
  for (; at + kLine <= bytes; at += kLine) {
    if (ahead != 0) prefetch(from, at + ahead);
    copy_line<true>(to + at, from + at);
  }
  if (ahead != 0) prefetch(from, bytes - 1 + ahead);
  copy_short(to + at, from + at, bytes - at);
}

void weave(std::span<const Strand> strands, const std::byte* const* sources, std::byte* to) {
  // A cache line that two strands share is put together in a joint. It is streamed a strand later,
  // when loading it no longer has to wait for those two stores.
  using Joints = std::array<std::array<std::byte, 3 * kLine>, 2>;
  // Within one page, wherever the stack is: stores across pages make the copy five times as slow.
  alignas(std::bit_ceil(sizeof(Joints))) Joints joints;
  std::byte* late_to = nullptr;
  const std::byte* late_from = nullptr;
  const std::byte* previous_end =
      nullptr;  // Of the last strand, if its last bytes are still to be written.
  for (size_t n = 0; n < strands.size(); ++n) {
    const std::byte* from = sources[strands[n].source] + strands[n].from;
    const Index bytes = strands[n].bytes;
    const Index carried = misalignment(to);
    Index at = std::min((kLine - carried) % kLine, bytes);
    if (late_to != nullptr) copy_line<true>(std::exchange(late_to, nullptr), late_from);
    if (previous_end != nullptr && bytes >= kLine) {
      std::byte* joint = joints[n % 2].data() + kLine;
      copy_line<false>(joint + carried - kLine, previous_end - kLine);
      copy_line<false>(joint + carried, from);
      late_to = to - carried;
      late_from = joint;
    } else {
      if (previous_end != nullptr) copy_short(to - carried, previous_end - carried, carried);
      copy_short(to, from, at);
    }
    for (; at + kLine <= bytes; at += kLine) {
      prefetch(from, at + kPrefetchDistance);
      copy_line<true>(to + at, from + at);
    }
    prefetch(from, at + kPrefetchDistance);
    const bool carries = at < bytes && bytes >= kLine && n + 1 < strands.size();
    if (!carries) copy_short(to + at, from + at, bytes - at);
    previous_end = carries ? from + bytes : nullptr;
    to += bytes;
  }
  if (late_to != nullptr) copy_line<true>(late_to, late_from);
}

void overwrite(std::byte* to, const std::byte* from, Index bytes) {
#if HWY_ARCH_X86_64
  if (bytes >= kLine && stalls_string_move(to, from)) return copy_long(to, from, bytes, {});
  // A string move claims whole lines without reading them.
  asm volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(bytes) : : "memory");
#else
  std::memcpy(to, from, bytes);
#endif
}

void stream(std::byte* to, const std::byte* from, Index bytes) {
  bytes < kLeastStreamed ? overwrite(to, from, bytes) : stream_long(to, from, bytes, 0);
}

/// The stretches have `kBytes`, or with `kUpToTwice` at most twice as many.
template <Index kBytes, bool kUpToTwice = false>
HWY_INLINE void copy_elements(std::byte* to, const std::byte* from, Segment segment, Ahead ahead) {
  const auto copy_one = [&](Index k) HWY_ATTR {
    if constexpr (kUpToTwice) {
      copy_ends<kBytes>(to + k * segment.to_step, from + k * segment.from_step, segment.bytes);
    } else {
      std::memcpy(to + k * segment.to_step, from + k * segment.from_step, kBytes);
    }
  };
  if (ahead.from == 0 && ahead.to == 0) {
#pragma GCC unroll 4
    for (Index k = 0; k < segment.count; ++k) copy_one(k);
    return;
  }
  // A prefetch of a line that is already on its way is not free.
  const Index step = std::max(segment.from_step, segment.to_step);
  const auto in_groups = [&]<Index kGroup>(Index k) HWY_ATTR {
    for (; k + kGroup <= segment.count; k += kGroup) {
      if (ahead.from != 0) prefetch(from, k * segment.from_step + ahead.from);
      if (ahead.to != 0) prefetch(to, k * segment.to_step + ahead.to);
      for (Index n = 0; n < kGroup; ++n) copy_one(k + n);
    }
    return k;
  };
  Index k = 0;
  if (4 * step <= kLine) k = in_groups.template operator()<4>(k);
  if (2 * step <= kLine) k = in_groups.template operator()<2>(k);
  in_groups.template operator()<1>(k);
}

/// `start` and `step` choose the side.
HWY_INLINE Index prefetch_distance(std::span<const Segment> segments, Index Segment::*start,
                                   Index Segment::*step, Index pitch) {
  const Segment& last = segments.back();
  const Index span =
      last.*start + (last.count - 1) * last.*step + last.bytes - segments.front().*start;
  return runtime::prefetch_distance(span, pitch);
}

HWY_INLINE Ahead look_ahead(std::span<const Segment> segments, const Lines& lines,
                            const Scalars& scalars) {
  Ahead ahead;
  if (scalars.prefetch)
    ahead.from = prefetch_distance(segments, &Segment::from, &Segment::from_step, lines.from_pitch);
  if (scalars.cold_target)
    ahead.to = prefetch_distance(segments, &Segment::to, &Segment::to_step, lines.to_pitch);
  return ahead;
}

/// A segment of stretches that are shorter than a cache line.
HWY_INLINE void copy_pieces(std::byte* to, const std::byte* from, Segment segment, Ahead ahead) {
  if (segment.bytes == 8) return copy_elements<8>(to, from, segment, ahead);
  if (segment.bytes == 4) return copy_elements<4>(to, from, segment, ahead);
  if (segment.bytes == 16) return copy_elements<16>(to, from, segment, ahead);
  if (segment.bytes > 32) return copy_elements<32, true>(to, from, segment, ahead);
  if (segment.bytes > 16) return copy_elements<16, true>(to, from, segment, ahead);
  if (segment.bytes > 8) return copy_elements<8, true>(to, from, segment, ahead);
  if (segment.bytes > 4) return copy_elements<4, true>(to, from, segment, ahead);
  if (segment.bytes == 3) return copy_elements<3>(to, from, segment, ahead);
  if (segment.bytes == 2) return copy_elements<2>(to, from, segment, ahead);
  if (segment.bytes == 1) return copy_elements<1>(to, from, segment, ahead);
}

void copy(std::span<const Segment> segments, const Lines& given, const Scalars& scalars) {
  const Lines lines = given;
  const Ahead ahead = look_ahead(segments, lines, scalars);
  const bool streams = scalars.stream;
  // A string move is slow to start, and cannot prefetch the next stretch.
  const Index least_overwritten = (scalars.prefetch ? 128 : 16) * kLine;
  for (Index line = 0; line < lines.count; ++line) {
    for (const Segment segment : segments) {
      const std::byte* from = lines.from + (line * lines.from_pitch + segment.from);
      std::byte* to = lines.to + (line * lines.to_pitch + segment.to);
      if (segment.bytes < kLine) {
        copy_pieces(to, from, segment, ahead);
        continue;
      }
      for (Index k = 0; k < segment.count; ++k) {
        if (streams && segment.bytes >= kLeastStreamed) {
          // The partial cache lines at the ends are read before they are written.
          const Index later = k * segment.to_step + kEdgeLead * lines.to_pitch;
          prefetch(to, later);
          prefetch(to, later + segment.bytes - 1);
          stream_long(to + k * segment.to_step, from + k * segment.from_step, segment.bytes,
                      ahead.from);
        } else if (scalars.is_read_afar && segment.bytes >= least_overwritten) {
          overwrite(to + k * segment.to_step, from + k * segment.from_step, segment.bytes);
        } else {
          copy_long(to + k * segment.to_step, from + k * segment.from_step, segment.bytes, ahead);
        }
      }
    }
  }
}

/// Calls `visit(to, from, bytes)` for each stretch.
template <class Visit>
HWY_INLINE void for_each_stretch(std::span<const Segment> segments, const Lines& lines,
                                 Visit visit) {
  for (Index line = 0; line < lines.count; ++line) {
    for (const Segment segment : segments) {
      for (Index k = 0; k < segment.count; ++k) {
        visit(lines.to + (line * lines.to_pitch + segment.to + k * segment.to_step),
              lines.from + (line * lines.from_pitch + segment.from + k * segment.from_step),
              segment.bytes);
      }
    }
  }
}

void zero(std::span<const Segment> segments, const Lines& lines, const Scalars& scalars) {
  const bool streams = scalars.stream;
  for_each_stretch(segments, lines,
                   [=](std::byte* to, const std::byte* /*from*/, Index bytes) HWY_ATTR {
                     alignas(kLine) static constexpr std::array<std::byte, kLine> kZeros = {};
                     Index at = 0;
                     if (streams && bytes >= kLeastStreamed) {
                       at = (kLine - misalignment(to)) % kLine;
                       copy_short(to, kZeros.data(), at);
                       for (; at + kLine <= bytes; at += kLine)
                         copy_line<true>(to + at, kZeros.data());
                     }
                     std::memset(to + at, 0, bytes - at);
                   });
}
