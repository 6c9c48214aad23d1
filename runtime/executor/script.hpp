#pragma once

#include "runtime/kernels/moves.hpp"
#include "runtime/schedule/schedule.hpp"

namespace relayout::runtime {

/// A schedule of many thin pieces, such as a halo's, worked out down to its copies. Finding a
/// piece's place takes longer than copying a face of thousands of elements.
///
/// Chunks are as the schedule has them, so each rank decides alone whether to use a script. It goes
/// in *waves*, each of which packs or unpacks a few chunks of every package at once.
class Script {
 public:
  struct Wave {
    Moves moves;
    /// Their places follow those of the arrays.
    struct Chunk {
      int package;
      Index number;
      Index bytes;
    };
    std::vector<Chunk> chunks;
  };

  /// Takes the arrays that are bound, and compiles unless it has for their strides. False if they
  /// are better left to workers. It throws nothing.
  bool prepare(const Stage& stage, const Schedule& schedule, int threads);
  void forget() { strides_.clear(); }
  Index memory_bytes() const;

  std::span<const Wave> sends() const { return sends_; }
  std::span<const Wave> receives() const { return receives_; }
  void place_chunk(size_t n, const std::byte* data, bool streamed = false) {
    places_[arrays_ + n] = {const_cast<std::byte*>(data), streamed};
  }
  const std::byte* chunk(size_t n) const { return places_[arrays_ + n].data; }
  void run(const Wave& wave) const { wave.moves.run(places_.data()); }
  void run_local() const { local_.run(places_.data()); }

 private:
  class Compiler;

  /// Notes the arrays. False if their strides are not the last ones.
  bool take_arrays(const Stage& stage);

  std::vector<Index> strides_;  ///< Of each array, and whether it is in place.
  bool compiled_ = false;
  size_t arrays_ = 0;
  std::vector<Moves::Place> places_;
  std::vector<Wave> sends_;
  std::vector<Wave> receives_;
  Moves local_;
};

}  // namespace relayout::runtime
