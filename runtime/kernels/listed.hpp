#pragma once

#include "runtime/kernels/convert.hpp"

namespace relayout::runtime {

/// With any kernel. A stretch may be written more than once.
inline void run_listed(const ListedMove& move, ElementSizes sizes, MoveKernel kernel,
                       const Scalars& scalars) {
  if (kernel == kernels().copy) return kernels().copy_listed(move, scalars);
  constexpr Index kMostSegments = 64;
  const Index batch = std::clamp<Index>(kPrefetchDistance / move.bytes, 1, kMostSegments);
  Scalars near = scalars;
  near.prefetch = near.cold_target = false;
  std::array<Segment, kMostSegments> segments;
  for (Index n = move.begin; n < move.end;) {
    size_t count = 0;
    for (const Index end = std::min(n + batch, move.end); n < end; ++n) {
      segments[count++] = {move.reads.offset(n), move.writes.offset(n), move.bytes, 1, 0, 0};
      if (n + batch >= move.size) continue;
      if (scalars.prefetch)
        prefetch_start(move.from, move.reads.offset(n + batch), sizes.read(move.bytes));
      if (scalars.cold_target && !scalars.stream)
        prefetch_start(move.to, move.writes.offset(n + batch), move.bytes);
    }
    kernel({segments.data(), count}, {move.from, move.to, 1, 0, 0}, near);
  }
}

}  // namespace relayout::runtime
