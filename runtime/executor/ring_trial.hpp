#pragma once

#include "runtime/kernels/kernels.hpp"

namespace relayout::runtime {

/// Finds out how best to write into the ring that one neighbour reads.
///
/// The neighbour's cache still holds the ring's lines. Where the two cores share a cache, it is
/// best to hand data over there. Where they do not, a Zen 3 takes several times as long to
/// claim those lines as to write past the caches, though other processors gain little. Ranks can
/// move between cores, and virtual cores between real ones, so no setting could tell. Now and then
/// it times both ways.
class RingTrial {
 public:
  /// Whether to write the next chunk past the cache. A trial overwrites the start of its room.
  bool favours_streaming(std::span<std::byte> room);

  /// Takes the times of both ways for the same number of bytes.
  void record(double cached, double streamed);
  bool streams() const { return votes_ > 0; }

 private:
  Index until_trial_ = 0;  ///< In bytes.
  int votes_ = 0;          ///< Of the last few trials, for streaming less those against.
};

}  // namespace relayout::runtime
