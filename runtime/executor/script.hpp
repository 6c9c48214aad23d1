#pragma once

#include "runtime/binding/binding.hpp"
#include "runtime/executor/work.hpp"
#include "runtime/kernels/moves.hpp"
#include "runtime/schedule/wire.hpp"

namespace relayout::runtime {

/// A schedule of many thin pieces, such as a halo's, worked out down to its copies. Finding a
/// piece's place takes longer than copying a face of thousands of elements.
///
/// It packs or unpacks all chunks of a sweep together, so opposite faces are copied in one pass
/// even if they are in different packages. It never waits for the other face: a rank that has only
/// one has nothing better to do than to copy it.
class Script final : public ChunkWork {
 public:
  Script() { is_due_ = false; }

  /// Takes the arrays that are bound, and compiles unless it has for their strides. False if they
  /// are better left to workers. It throws nothing.
  bool prepare(const Schedule& schedule, std::span<Binding* const> bindings, int threads);
  void forget() { strides_.clear(); }
  Index memory_bytes() const;

  const std::byte* pack(const Room& room) override;
  void finish() override;

 private:
  void land(Flows& flows) override;
  void move_local() override { local_.run(places_.data()); }
  void unpack(int package, Index chunk, const std::byte* data) override;

  /// Notes the arrays. False if their strides are not the last ones.
  bool take_arrays(std::span<Binding* const> bindings);
  bool compile(const Schedule& schedule, std::span<Binding* const> bindings, int threads);
  /// Finds the packages that lie in the only member's array as they travel.
  void find_unpacked(const Schedule& schedule, const Binding& binding, Coordinate side);
  void add_piece(const Binding& binding, const Tile& tile, const Part& part, Coordinate side,
                 const PiecePlace& place);
  void take_chunk(Coordinate side, int package, Index chunk, Moves::Place place);

  /// What it was compiled for: each array's strides, and whether it is in place.
  std::vector<Index> strides_;
  bool compiled_ = false;
  /// The arrays of each member's source and target, and then all chunks. Those not at hand are
  /// null.
  std::vector<Moves::Place> places_;
  /// The places of each member's two sides, and then of the chunks.
  std::vector<int> first_arrays_;
  // By side: the source's is for what is sent, and the target's for what is received.
  std::array<std::vector<int>, 2> first_places_;  ///< By package: the place of its first chunk.
  std::array<std::vector<int>, 2> at_hand_;       ///< The places of the chunks of this sweep.
  /// By package: its offset in the array, if it needs no copy.
  std::array<std::vector<std::optional<Index>>, 2> in_array_;
  std::array<Moves, 2> travelling_;
  Moves local_;
  Index moves_left_ = 0;
};

}  // namespace relayout::runtime
