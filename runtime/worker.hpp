#pragma once

#include "runtime/schedule.hpp"
#include "runtime/surface.hpp"

namespace relayout::runtime {

/// Packs one piece, or writes one tile of the target.
struct Task {
  Tile tile;
  std::span<const Part> parts;
  std::byte* packed = nullptr;  ///< Where to pack the one part. Null for a tile of the target.
  bool shared = false;          ///< `packed` is in shared memory.
  std::array<const std::byte*, kMostParts> received = {};  ///< For each part that came from afar.
};

/// Does tasks on one thread, in scratch memory of its own.
///
/// A piece travels line after line in the source's order, without padding. The receiver
/// transposes, scales and conjugates it.
class Worker {
 public:
  /// `scratch` has `geometry.scratch_bytes()`.
  Worker(const Geometry& geometry, std::byte* scratch);

  void run(const Task& task);

  /// The bytes of a piece in the source, if they already lie as they would be packed.
  static std::span<const std::byte> already_packed(const Tile& tile, const Part& part);

 private:
  void pack(const Share& share, int cell, const Selection& piece, std::byte* to);
  /// Through the strip, as the receiver's cache still holds the lines of its last chunk.
  void pack_shared(const Share& share, int cell, const Selection& piece, std::byte* to);
  void pack_kept(const Share& share, int cell, const Selection& piece, std::byte* to);
  /// The surface from which to read a part of a tile. A local part is read `in_place` if its
  /// storage allows, and is otherwise packed into room that is taken from `spare`.
  Surface source(const Task& task, size_t part, const Selection& piece, bool in_place,
                 std::byte*& spare);

  /// Writes the target from a surface. With `masked`, only the elements of the triangle.
  void write(const Group& group, const Selection& selection, const Surface& from, bool masked,
             bool cached);
  void scale(const Task& task, bool masked);
  Surface unpack_kept(const Share& share, const Selection& piece, const std::byte* from);
  /// Merges with no strip in between, if the stretches are long and are only copied.
  bool weave(const Task& task);
  void merge(const Task& task);

  /// In a transpose, each element of a line of the target comes from a line of some piece. Listing
  /// those lines in the target's order merges the pieces at no cost. Returns the surface of one
  /// piece; across the target's lines, all are addressed alike.
  Surface list_source_lines(const Task& task, bool in_place);
  /// With no strip in between, if the target is in the cache and regular enough.
  bool transpose_straight(const Task& task);
  void transpose(const Task& task, bool masked);

  const Kernels& kernels_;
  std::byte* staging_;  ///< One tile.
  std::byte* strip_;    ///< A few lines of a tile, in the target's order.
  Segment* segments_;
  Segment* merge_segments_;
  const std::byte** line_starts_;
};

}  // namespace relayout::runtime
