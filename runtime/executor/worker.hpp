#pragma once

#include "runtime/executor/plane.hpp"
#include "runtime/executor/ring_writer.hpp"
#include "runtime/executor/shuffler.hpp"
#include "runtime/schedule/schedule.hpp"

namespace relayout::runtime {

class Brick;
struct Volume;

/// Packs one piece, or writes one tile of the target.
struct Task {
  Tile tile;
  std::span<const Part> parts;
  std::byte* packed = nullptr;  ///< Where to pack the one part. Null for a tile of the target.
  int neighbour = -1;           ///< Who reads it, if `packed` is in shared memory.
  std::array<const std::byte*, kMostParts> received = {};  ///< For each part that came from afar.
};

/// A *scrap* is a tile of a large exchange that ends before a kernel's own prefetching takes hold.
/// It is fetched while the task before it is done.
inline bool is_scrap(const Task& task) {
  constexpr Index kMostBytes = Index{64} << 10;
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  return transform.large && group.stack == nullptr && !transform.is_irregular() &&
         group.arithmetic->reads_source && !transform.mask.active() &&
         group.span.size() * group.lines->size * transform.source.element_bytes() <= kMostBytes;
}

/// How elements are read from the source.
struct Packing {
  static Packing for_target(const LocalTransform& transform) {
    return {transform.convert != nullptr ? transform.convert : kernels().copy,
            {transform.source.element_bytes(), transform.target.element_bytes()}};
  }
  static Packing for_sending(const LocalTransform& transform) {
    return transform.narrows() ? for_target(transform)
                               : Packing{kernels().copy, transform.sent_bytes};
  }

  MoveKernel kernel;
  ElementSizes sizes;
};

/// Does tasks on one thread, in scratch memory of its own.
///
/// A piece travels line after line, without padding. The sender transposes it if its group is
/// *turned*, and otherwise the receiver does, which also scales and conjugates it. A conversion
/// comes before all that. Each way of doing so has a file: worker_pack.cpp, worker_merge.cpp and
/// worker_transpose.cpp for a plane, and worker_stack.cpp and worker_brick.cpp for the tiles of
/// arrays.
///
/// A *plane* has the target's fastest axis and the source's. An array's other axes are its *stack*,
/// and a tile is a *layer* of that: the same rectangle of several planes. Where planes are too
/// small, the tile is a *brick*, which is reordered in the cache as a whole. The *strip* is a few
/// lines of a tile that stay in a near cache.
class Worker {
 public:
  /// `scratch` has `sizes.scratch_bytes()`, and `writers` one for each neighbour.
  Worker(const BufferSizes& sizes, std::byte* scratch, RingWriter* writers);

  /// Before the first task of an exchange on this scratch.
  void start();
  /// In this order.
  void run(std::span<const Task> tasks);

  /// The bytes of a piece in the source, if they already lie as they would be packed.
  static std::span<const std::byte> already_packed(const Tile& tile, const Part& part);

 private:
  /// Where a local part is read: in the source if its storage allows, or from a packed copy.
  enum class Reading { in_place, staged };
  /// Whether a plane is in the first-level cache.
  enum class From { memory, strip };
  using Planes = std::array<Plane, kMostParts>;
  using Offsets = std::array<Index, kMostParts>;

  /// The ways to write a tile of one plane. docs/performance.md says what each gains.
  enum class Way { scale, by_part, transpose, weave, merge };
  Way choose(const Task& task) const;

  /// Prefetches a scrap's pieces of the source. False if they are not boxes in it.
  bool expect(const Task& task) const;
  void run_task(const Task& task);
  /// For a tile of one plane.
  void run_plane(const Task& task);
  /// For one of an array: plane after plane from the stacked axis `level` down, or as a brick.
  void run_planes(Task& plane, std::span<const Range> positions, int level);
  void run_brick(const Task& task);
  CellPlanes planes_of(const LocalTransform& transform, Coordinate side, int cell) const {
    return {transform, side, cell, shifts_[side]};
  }

  /// For reading the source.
  Scalars plain_copy(const LocalTransform& transform) const {
    return {.prefetch = transform.cold_source && !is_expected_};
  }

  /// The plane from which to read a part of a tile. A copy takes its room from `spare`.
  Plane source(const Task& task, size_t part, const Selection& piece, Reading reading,
               std::byte*& spare);
  Planes sources(const Task& task);
  /// Writes the target from a plane.
  void write(const Group& group, const Selection& selection, const Plane& from, From place);
  /// The same, but only what lies in the triangle.
  void write_kept(const Group& group, const Selection& selection, const Plane& from, From place);

  void write_by_part(const Task& task);

  void pack_task(const Task& task);
  void pack(const LocalTransform& transform, int cell, const Selection& piece, Packing packing,
            std::byte* to);
  /// Copies so many elements that came from afar, in the target's type.
  void stage(const LocalTransform& transform, const std::byte* from, Index elements, std::byte* to);
  /// Whether a task is to pack so many bytes past the cache.
  bool streams_to_ring(const Task& task, Index bytes);
  /// Through the strip, as the receiver's cache still holds the lines of its last chunk, unless
  /// the ring's writer finds those cheap to claim.
  void pack_shared(const Task& task, const Selection& piece);
  /// Copies the start of the strip to where a task packs.
  void pass_strip(const Task& task, std::byte* to, Index bytes);
  bool pack_shuffled(const Task& task, const Selection& piece);
  Plane unpack_kept(const LocalTransform& transform, const Selection& piece, const std::byte* from);

  /// True if the target only takes copies, and its lines are solid.
  bool is_plain_copy(const Group& group) const;
  /// The strands of a merged tile's lines, in order.
  std::span<const Strand> list_strands(const Task& task, const Planes& planes);
  /// For long stretches that are only copied. It needs no strip.
  void weave(const Task& task, const Planes& planes);
  /// For short stretches, which meet in the strip: by a shuffle if one suits, or else part by part.
  bool merge_shuffled(const Task& task, const Planes& planes);
  void merge(const Task& task, const Planes& planes);

  /// In a transpose, each element of a line of the target comes from a line of some piece. Listing
  /// those lines in the target's order merges the pieces at no cost.
  void list_source_lines(const Task& task, Reading reading, Planes& planes);
  void transpose(const Task& task);
  /// Packs a part of a tile along the target's lines. For a neighbour, it writes past the cache.
  void pack_turned(const Tile& tile, const Part& part, std::byte* to, int neighbour);
  /// Those in a part of the tile's span.
  void transpose_lines(const Task& task, Range span, Reading reading, const Planes& planes);
  /// From registers into the target, whose indices along the span are adjacent. It only copies.
  void transpose_straight(const Task& task, Range span, Index first_written, const Plane& to,
                          const Planes& planes);
  /// For all else: a few lines at a time meet in the strip, and are written from there. A task that
  /// packs needs the strip only for a neighbour.
  void transpose_by_strips(const Task& task, Selection strip, Reading reading,
                           const Planes& planes);
  /// Gives the source lines of a span, each with the offset of its part.
  void point_at(const Task& task, Range span, const Offsets& offsets,
                const std::byte** starts) const;

  void move(const Brick& brick, const Volume& from, const Volume& to, MoveKernel kernel,
            const Scalars& scalars);
  Volume pack_brick(const Task& task, size_t part, const Brick& piece, Packing packing,
                    std::byte* to);
  Volume brick_source(const Task& task, size_t part, const Brick& piece, Reading reading);
  /// Brings the pieces of a tile together in the strip, in an order that suits the target.
  Volume gather_brick(const Task& task, const Brick& whole);

  const Kernels& kernels_;
  RingWriter* writers_;
  std::array<Index, 2> shifts_ = {};  ///< To the current plane in the source and in the target.
  bool is_expected_ = false;          ///< The current task's source is on its way into the cache.
  Index line_limit_;
  Index tile_bytes_;
  std::byte* staging_;  ///< One tile.
  std::byte* strip_;    ///< A few lines of a tile, in the target's order.
  Segment* segments_;
  std::byte* lists_;  ///< Segments, strands or source lines: one for each element of a line.
  const std::byte** line_starts_;
  Shuffler pack_shuffler_;
  Shuffler merge_shuffler_;
};

}  // namespace relayout::runtime
