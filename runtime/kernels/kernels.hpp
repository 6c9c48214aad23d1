#pragma once

#include <array>
#include <cstddef>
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
  bool conjugate = false;  ///< Of `from`.
  bool stream = false;     ///< Write past the cache. `Kernels::fence` must follow.
  bool prefetch = false;   ///< The data is not in the cache.
};

using MoveKernel = void (*)(std::span<const Segment> segments, const Lines& lines,
                            const Scalars& scalars);

/// Element `c` of `lines[r] + offset` becomes element `r` of `to + c * to_pitch`.
struct Transposition {
  std::span<const std::byte* const> lines;
  Index offset;
  Index width;
  Index element_bytes;
  std::byte* to;
  Index to_pitch;
};

/// One stretch of a line that is woven from several sources.
struct Strand {
  Index to;  ///< Only orders the strands, which follow one another without a gap.
  Index from;
  Index bytes;
  Index source;
};

/// The kernels for one instruction set. None needs aligned memory.
struct Kernels {
  MoveKernel copy;  ///< Ignores alpha, beta and conjugate.
  MoveKernel zero;  ///< Reads nothing.
  /// With `beta == 0` they do not read `to`. `from` may be `to`. Every instruction set rounds
  /// alike: there are no fused multiply-adds.
  MoveKernel combine_f32, combine_f64, combine_c64, combine_c128, combine_i32, combine_i64;
  void (*transpose)(const Transposition& transposition);
  /// Copies into memory that another core has in its cache, without first fetching that.
  void (*overwrite)(std::byte* to, const std::byte* from, Index bytes);
  /// Writes one line past the cache, from `sources[strand.source] + strand.from`.
  void (*weave)(std::span<const Strand> strands, const std::byte* const* sources, std::byte* to);
  void (*fence)();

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

/// The kernels of every instruction set that the processor runs, best first.
struct NamedKernels {
  const char* name;
  const Kernels* kernels;
};
std::vector<NamedKernels> all_kernels();

}  // namespace relayout::runtime
