#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <relayout/element.hpp>
#include <span>

namespace relayout::runtime {

/// Within a line: `count` stretches of `bytes`, each a step further on. All in bytes.
struct Segment {
  Index from;
  Index to;
  Index bytes;
  Index count;
  Index from_step;
  Index to_step;
};

/// The lines that a list of segments is applied to.
struct Lines {
  const std::byte* from;
  std::byte* to;
  Index count;
  Index from_pitch;
  Index to_pitch;
};

/// `to = alpha * from + beta * to`. Both arrays start with one element.
struct Scalars {
  std::array<std::byte, 16> alpha = {};
  std::array<std::byte, 16> beta = {};
  bool conjugate = false;  ///< Conjugates what is read.
  /// Another core or a network card has read `to`, so it is slow to fetch.
  bool is_read_afar = false;
  bool stream = false;        ///< Write past the cache. `Kernels::fence` must follow.
  bool prefetch = false;      ///< `from` is not in the cache.
  bool cold_target = false;   ///< Nor is `to`.
  bool from_is_zero = false;  ///< For a minimum or a maximum: `from` counts as 0, and is not read.
};

using MoveKernel = void (*)(std::span<const Segment> segments, const Lines& lines,
                            const Scalars& scalars);

/// Where the stretches of a list lie in one piece of memory.
struct ListedSide {
  const Index* indices;  ///< Null if they are 0, 1, 2, ...
  Index origin;
  Index stride;

  Index offset(Index n) const { return ((indices != nullptr ? indices[n] : n) - origin) * stride; }
};

/// The stretches from `begin` to `end` of a list, in that order. Later ones may be prefetched.
struct ListedMove {
  const std::byte* from = nullptr;
  std::byte* to = nullptr;
  ListedSide reads = {};
  ListedSide writes = {};
  Index begin = 0;
  Index end = 0;
  Index size = 0;   ///< The length of the whole list.
  Index bytes = 0;  ///< How many bytes each stretch writes.
};

/// The same `width` elements of each source line, which become as many lines of the target.
struct Columns {
  Index from;  ///< Bytes from the start of a source line.
  std::byte* to;
  Index width;
};

/// For each of `columns`, element `c` of `lines[r] + from` becomes element `r` of
/// `to + c * to_pitch`.
struct Transposition {
  enum class Walk {
    target,  ///< Along a few of its lines at a time. Both sides are in some cache.
    source,  ///< The same for the source, which may be in memory. The target has few lines.
  };

  std::span<const std::byte* const> lines;
  std::span<const Columns> columns;
  Index element_bytes;
  Index to_pitch;
  Walk walk = Walk::target;
  bool conjugate = false;  ///< The elements are complex, of 8 or 16 bytes.
  /// If set, it prefetches. A walk along the source fetches `upcoming[r]` while it reads
  /// `lines[r]`, and one along the target takes it for where that line goes on after the columns.
  const std::byte* const* upcoming = nullptr;
};

/// One stretch of a line that is woven from several sources.
struct Strand {
  Index to;  ///< Only orders the strands, which follow one another without a gap.
  Index from;
  Index bytes;
  Index source;
};

constexpr int kMostSources = 16;

/// Loads a vector of 4-byte words from a source, and stores one at `to`. Its lane `n` is lane
/// `lanes[n]` of the load, or if that is negative, what the step before stored there.
struct ShuffleStep {
  std::array<std::int8_t, 16> lanes;
  Index from;
  std::int32_t to;
  std::int32_t source;
};

struct ShuffleSource {
  const std::byte* line;
  Index ahead;  ///< The distance from a byte that is read to the one that is prefetched.
};

/// Shorter stretches have too few whole cache lines to gain from streaming.
constexpr Index kLeastStreamed = 256;

/// Enough bytes in flight to hide the latency of memory.
constexpr Index kPrefetchDistance = 6144;

/// The address may lie outside any object, so it is formed as a number.
[[gnu::always_inline]] inline void prefetch(const std::byte* base, Index offset) {
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(base) + offset;
  __builtin_prefetch(reinterpret_cast<const void*>(address));  // NOLINT(performance-no-int-to-ptr)
}

/// Prefetches the start of a stretch, as far as a kernel would look ahead.
[[gnu::always_inline]] inline void prefetch_start(const std::byte* base, Index offset,
                                                  Index bytes) {
  for (Index at = 0; at < std::min(bytes, kPrefetchDistance); at += 64) prefetch(base, offset + at);
}

/// How far ahead of a read to fetch, in lines that are `pitch` apart and are read over `span`: some
/// lines on if they are short, or further along this one.
constexpr Index prefetch_distance(Index span, Index pitch) {
  if (span > 2 * kPrefetchDistance || pitch == 0) return kPrefetchDistance;
  return pitch * ((kPrefetchDistance - 1) / std::max<Index>(span, 64) + 1);
}

/// The kernels for one instruction set. None needs aligned memory.
struct Kernels {
  MoveKernel copy;  ///< Ignores alpha, beta and conjugate.
  MoveKernel zero;  ///< Reads nothing.
  void (*copy_listed)(const ListedMove& move, const Scalars& scalars);
  /// With `beta == 0` they do not read `to`. `from` may be `to`. Every instruction set rounds
  /// alike: there are no fused multiply-adds.
  MoveKernel combine_f32, combine_f64, combine_c64, combine_c128, combine_i32, combine_i64;
  void (*transpose)(const Transposition& transposition);
  /// Copies into memory that another core has in its cache, without first fetching the old bytes.
  void (*overwrite)(std::byte* to, const std::byte* from, Index bytes);
  /// Copies past the cache. `fence` must follow.
  void (*stream)(std::byte* to, const std::byte* from, Index bytes);
  /// Writes one line past the cache, from `sources[strand.source] + strand.from`.
  void (*weave)(std::span<const Strand> strands, const std::byte* const* sources, std::byte* to);
  /// Null, with no lanes, for an instruction set without vectors.
  void (*shuffle)(std::span<const ShuffleStep> steps, const ShuffleSource* sources, std::byte* to);
  /// Shuffles into `strip`, and meanwhile writes the result on to `to`, past the cache.
  void (*shuffle_through)(std::span<const ShuffleStep> steps, const ShuffleSource* sources,
                          std::byte* strip, std::span<std::byte> to);
  Index shuffle_lanes;
  void (*fence)();
  /// Gives the kernel for `to = min(to, from)` or for the maximum, of a real or an integer type.
  MoveKernel (*extreme)(ElementType type, Combine combine);

  MoveKernel combine(ElementType type) const {
    switch (type.kind) {
      case ElementType::Kind::real:
        return type.bytes == 4 ? combine_f32 : combine_f64;
      case ElementType::Kind::complex:
        return type.bytes == 8 ? combine_c64 : combine_c128;
      case ElementType::Kind::integer:
        return type.bytes == 4 ? combine_i32 : combine_i64;
      default:
        return copy;
    }
  }
};

/// The best kernels that the processor runs, and that RELAYOUT_SIMD allows.
const Kernels& kernels();

/// On Zen 3, a string move takes ten times as long if its target lies 1 to 31 bytes past its
/// source, counted within a page. Arrays from `malloc` often lie so.
inline bool stalls_string_move(const std::byte* to, const std::byte* from) {
  const auto distance =
      reinterpret_cast<std::uintptr_t>(to) - reinterpret_cast<std::uintptr_t>(from);
  return (distance - 1) % 4096 < 31;
}

/// `memmove`, which takes a string move from 2 KiB on, unless that would stall.
inline void copy_stretch(std::byte* to, const std::byte* from, Index bytes) {
  if (bytes >= 2048 && stalls_string_move(to, from)) return kernels().overwrite(to, from, bytes);
  std::memmove(to, from, bytes);
}

/// The kernels of every instruction set that the processor runs, best first.
struct NamedKernels {
  const char* name;
  const Kernels* kernels;
};
std::vector<NamedKernels> all_kernels();

}  // namespace relayout::runtime
