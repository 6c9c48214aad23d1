#pragma once

#include "runtime/kernels/kernels.hpp"
#include "runtime/schedule/buffer_sizes.hpp"

namespace relayout::runtime {

/// One thread's writes into the ring that one neighbour reads.
///
/// The neighbour's cache still holds the ring's lines. Where the two cores share a cache, it is
/// best to hand data over there. Where they do not, some processors take several times as long to
/// claim those lines as to write past the caches. Ranks can move between cores, and virtual cores
/// between real ones, so now and then a write tries both ways.
class alignas(kCacheLine) RingWriter {
 public:
  /// `Kernels::fence` must follow before the neighbour is told.
  void write(const Kernels& kernels, std::byte* to, const std::byte* from, Index bytes);

  /// For one that writes by itself: whether it should stream so many bytes. A trial leaves some of
  /// `any` at their start.
  bool advise(const Kernels& kernels, std::byte* to, std::span<const std::byte> any, Index bytes);

  /// Takes the times of both ways for the same number of bytes.
  void record(double cached, double streamed);
  bool streams() const { return votes_ > 0; }

 private:
  Index until_trial_ = 0;  ///< In bytes.
  int votes_ = 0;          ///< Of the last few trials, for streaming less those against.
};

}  // namespace relayout::runtime
