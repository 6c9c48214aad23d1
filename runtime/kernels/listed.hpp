#pragma once

#include "runtime/kernels/convert.hpp"

namespace relayout::runtime {

/// With any kernel. A stretch may be written more than once.
inline void run_listed(const ListedMove& move, ElementSizes sizes, MoveKernel kernel,
                       const Scalars& scalars) {
  if (kernel == kernels().copy) return kernels().copy_listed(move, scalars);
  constexpr Index kMostSegments = 64;
  constexpr Index kFetched = 64;
  const Index batch = std::clamp<Index>(kPrefetchDistance / move.bytes, 1, kMostSegments);
  const auto fetch = [](const std::byte* base, Index offset, Index bytes) {
    for (Index at = 0; at < std::min(bytes, kPrefetchDistance); at += kFetched)
      prefetch(base, offset + at);
  };
  Scalars near = scalars;
  near.prefetch = near.cold_target = false;
  std::array<Segment, kMostSegments> segments;
  for (Index n = move.begin; n < move.end;) {
    size_t count = 0;
    for (const Index end = std::min(n + batch, move.end); n < end; ++n) {
      segments[count++] = {move.reads.offset(n), move.writes.offset(n), move.bytes, 1, 0, 0};
      if (n + batch >= move.size) continue;
      if (scalars.prefetch) fetch(move.from, move.reads.offset(n + batch), sizes.read(move.bytes));
      if (scalars.cold_target && !scalars.stream)
        fetch(move.to, move.writes.offset(n + batch), move.bytes);
    }
    kernel({segments.data(), count}, {move.from, move.to, 1, 0, 0}, near);
  }
}

}  // namespace relayout::runtime
