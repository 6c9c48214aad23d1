#pragma once

#include "runtime/settings.hpp"

namespace relayout::runtime {

/// Chunks in flight on one stream.
constexpr int kMessageDepth = 2;
constexpr int kSharedDepth = 4;

/// The sizes of tiles, chunks and buffers for one plan. They follow from agreed values alone, so
/// the two ends of a stream cut it alike without talking.
///
/// The workspace is divided for good: a quarter for the threads' scratch, a quarter for shared
/// memory, and half for messages.
struct Geometry {
  /// `degree` is the most peers that any rank sends to or receives from. Throws `Error` if the
  /// workspace is too small for the element.
  Geometry(const Sizing& sizing, int degree, Index element_bytes, bool may_share);

  /// For each thread.
  Index scratch_bytes() const;

  Index tile_bytes = 0;
  Index line_limit = 0;  ///< The most elements on a tile's line, unless they are contiguous.
  Index message_bytes = 0;
  Index shared_bytes = 0;  ///< A chunk in shared memory; 0 if it is not used.
  int window = 0;          ///< Message streams in progress at once, in each direction.
  /// Whether a tile may wait for several senders. That needs all streams in progress at once.
  bool may_merge = true;
};

/// The room for chunks in each rank's shared segment.
Index segment_bytes(const Sizing& sizing);

}  // namespace relayout::runtime
