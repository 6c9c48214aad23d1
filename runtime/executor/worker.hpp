#pragma once

#include "runtime/executor/plane.hpp"
#include "runtime/executor/shuffler.hpp"
#include "runtime/executor/task.hpp"

namespace relayout::runtime {

class Brick;
struct Volume;

/// How elements are read from the source.
struct Packing {
  static Packing for_target(const Products& products) {
    return {products.convert != nullptr ? products.convert : kernels().copy,
            {products.source.element_bytes(), products.target.element_bytes()}};
  }
  static Packing for_sending(const Products& products) {
    return products.narrows() ? for_target(products) : Packing{kernels().copy, products.sent_bytes};
  }

  MoveKernel kernel;
  ElementSizes sizes;
};

/// Does tasks on one thread, in scratch memory of its own. The receiver transposes, scales and
/// conjugates, and a conversion comes before that.
///
/// A *plane* has the target's fastest axis and the source's. An array's other axes are its *stack*,
/// and a tile is a *layer* of it: the same rectangle of several planes. Where planes are too
/// small, the tile is a *brick*, which is reordered in the cache as a whole. The *strip* is a few
/// lines of a tile that stay in a near cache.
class Worker {
 public:
  /// `scratch` has `sizes.scratch_bytes()`.
  Worker(const BufferSizes& sizes, std::byte* scratch);

  /// Before the first task of an exchange on this scratch.
  void start();
  void run(const Task& task);

  // The rows of the kernel table, each after its test. They take a brick, or one plane. A test may
  // count on the general rows above its own not having applied.

  bool always(const Task& /*task*/) { return true; }
  bool reads_nothing(const Task& task) { return !task.arithmetic().reads_source; }
  bool is_brick(const Task& task) { return task.group().in_bricks; }

  /// Without an agreement, the receiver cannot know that it needs nothing.
  void pack_zeros(const Task& task);
  void pack_brick(const Task& task);
  bool is_partly_kept(const Task& task);
  void pack_kept(const Task& task);
  bool can_pack_shuffled(const Task& task);
  void pack_shuffled(const Task& task);
  /// The neighbour's cache still holds the lines of its last chunk, and a copy from the strip
  /// overwrites them without fetching them.
  bool can_pack_through_strip(const Task& task);
  void pack_through_strip(const Task& task);
  void pack_lines(const Task& task);

  /// Brings the pieces of a brick together in the strip, in an order that suits the target.
  bool can_gather_brick(const Task& task);
  void gather_brick(const Task& task);
  void write_brick(const Task& task);
  /// Zeroes the target, or scales it.
  void fill(const Task& task);
  /// Transposes from registers into the target. It only copies, or conjugates.
  bool can_transpose_straight(const Task& task);
  void transpose_straight(const Task& task);
  /// A few lines at a time meet in the strip, and are written from there.
  bool can_transpose(const Task& task);
  void transpose_by_strips(const Task& task);
  /// For long stretches that are only copied. It needs no strip.
  bool can_weave(const Task& task);
  void weave(const Task& task);
  /// Short stretches meet in the strip, a vector at a time.
  bool can_merge_shuffled(const Task& task);
  void merge_shuffled(const Task& task);
  void write_by_part(const Task& task);

 private:
  /// Where a local part is read: in the source if its storage allows, or from a packed copy.
  enum class Reading { in_place, staged };
  /// Whether a plane is in the first-level cache.
  enum class From { memory, strip };
  using Planes = std::array<Plane, kMostParts>;
  using Offsets = std::array<Index, kMostParts>;

  /// Plane after plane, from the stacked axis `level` down.
  void run_planes(Task& plane, std::span<const Range> positions, int level);
  /// Runs the first row of the kernel table that takes the task.
  void run_kernel(const Task& task);
  CellPlanes planes_of(const Task& task, Coordinate side, size_t part = 0) const {
    const int cell = side == kSource ? task.parts[part].source_cell : task.group().target_cell;
    return {*task.binding, task.group().orientation(), side, cell,
            task.group().stack != nullptr ? plane_offset(task, side, cell) : 0};
  }
  /// The bytes from the start of a cell to the current plane.
  Index plane_offset(const Task& task, Coordinate side, int cell) const;
  /// For reading the source.
  static Scalars plain_copy(const Task& task) {
    return {.is_read_afar = task.packed != nullptr, .prefetch = task.binding->cold_source};
  }

  /// The plane from which to read a part of a tile. A copy takes its room from `spare`.
  Plane source(const Task& task, size_t part, const Selection& piece, Reading reading,
               std::byte*& spare);
  /// Writes the target from a plane.
  void write(const Task& task, const Selection& selection, const Plane& from, From place);
  /// As `write`, but only what lies in the triangle.
  void write_kept(const Task& task, const Selection& selection, const Plane& from, From place);

  void pack(const Task& task, size_t part, const Selection& piece, Packing packing, std::byte* to);
  /// Copies so many elements that came from afar, in the target's type.
  static void stage(const Products& products, const std::byte* from, Index elements, std::byte* to);
  /// Copies the start of the strip to where a task packs.
  void pass_strip(const Task& task, std::byte* to, Index bytes);
  Plane unpack_kept(const Task& task, const Selection& piece, const std::byte* from);

  /// Whether it pays to write each line of a tile once, from all its parts.
  static bool is_worth_merging(const Task& task);
  /// The plane of each part of a merged tile. They are found once for each task.
  const Planes& sources(const Task& task);
  /// True if the target only takes copies, past the cache, and its lines are solid.
  bool streams_copies(const Task& task) const;
  /// The strands of a merged tile's lines, in order.
  std::span<const Strand> list_strands(const Task& task);

  /// Stretches across the lines are read where they lie if they are long, or else are packed first.
  static Reading reading_to_transpose(const Task& task);
  /// In a transpose, each element of a line of the target comes from a line of some piece. Listing
  /// those lines in the target's order merges the pieces at no cost. Then it calls
  /// `visit(span, planes)` for each part of the tile's span that has no gap.
  template <class Visit>
  void for_each_listed_span(const Task& task, Visit visit);
  /// The target's indices along the span are adjacent.
  void transpose_stretch(const Task& task, Range span, Index first_written, const Planes& planes);
  void transpose_strips(const Task& task, Range span, const Planes& planes);
  /// Gives the source lines of a span, each with the offset of its part.
  void point_at(const Task& task, Range span, const Offsets& offsets,
                const std::byte** starts) const;

  void move(const Brick& brick, const Volume& from, const Volume& to, MoveKernel kernel,
            const Scalars& scalars);
  Volume pack_volume(const Task& task, size_t part, const Brick& piece, Packing packing,
                     std::byte* to);
  Volume brick_source(const Task& task, size_t part, const Brick& piece, Reading reading);

  const Kernels& kernels_;
  /// The current plane's coordinates on the stacked axes.
  std::array<planning::Coordinates, Stack::kMost> stacked_;
  Index line_limit_;
  Index tile_bytes_;
  std::byte* staging_;  ///< One tile.
  std::byte* strip_;    ///< A few lines of a tile, in the target's order.
  Segment* segments_;
  std::byte* lists_;  ///< Segments, strands or source lines: one for each element of a line.
  const std::byte** line_starts_;
  Shuffler pack_shuffler_;
  Shuffler merge_shuffler_;
  std::optional<Planes> sources_;
};

}  // namespace relayout::runtime
