#include "runtime/executor/worker.hpp"

#include "runtime/executor/mover.hpp"
#include "runtime/executor/scattered.hpp"
#include "runtime/executor/tile_lines.hpp"

namespace relayout::runtime {

Worker::Worker(const BufferSizes& sizes, std::byte* scratch)
    : kernels_(kernels()),
      line_limit_(sizes.line_limit),
      tile_bytes_(round_up(sizes.tile_bytes, kCacheLine)),
      staging_(scratch),
      strip_(staging_ + tile_bytes_),
      segments_(reinterpret_cast<Segment*>(strip_ + tile_bytes_ + 2 * sizes.shuffle_bytes)),
      lists_(reinterpret_cast<std::byte*>(segments_ + sizes.line_limit)),
      line_starts_(
          reinterpret_cast<const std::byte**>(lists_ + sizes.line_limit * sizeof(Segment))),
      pack_shuffler_(strip_ + tile_bytes_, sizes.shuffle_bytes),
      merge_shuffler_(strip_ + tile_bytes_ + sizes.shuffle_bytes, sizes.shuffle_bytes) {}

void Worker::start() {
  pack_shuffler_.forget();
  merge_shuffler_.forget();
}

void Worker::run(const Task& task) {
  const Group& group = task.group();
  if (task.products().has(kMasked) && task.products().cover(task.piece(0)) == Products::Cover::none)
    return;
  if (group.stack == nullptr || group.in_bricks) return run_kernel(task);
  Task plane = task;
  plane.tile.planes = 1;
  run_planes(plane, group.stack->positions(task.tile.layer), group.stack->count - 1);
}

void Worker::run_planes(Task& plane, std::span<const Range> positions, int level) {
  if (level < 0) {
    run_kernel(plane);
    for (size_t n = 0; n < plane.parts.size(); ++n) {
      if (plane.parts[n].package == kLocal) continue;
      const Index bytes = plane.tile.piece_bytes(plane.parts[n]);
      if (plane.packed != nullptr) {
        plane.packed += bytes;
      } else {
        plane.received[n] += bytes;
      }
    }
    return;
  }
  for_each_index(*plane.group().stack->sets[level], positions[level],
                 [&](const planning::Coordinates& at) {
                   stacked_[level] = at;
                   run_planes(plane, positions, level - 1);
                 });
}

Index Worker::plane_offset(const Task& task, Coordinate side, int cell) const {
  const Group& group = task.group();
  const Patch& patch = task.binding->storage(side).patches()[cell];
  Index offset = 0;
  for (int level = 0; level < group.stack->count; ++level) {
    const int d = group.products().own_axis(side, group.orientation().axes[2 + level]);
    offset += (stacked_[level][side] - patch.local[d].begin) * patch.stride[d];
  }
  return offset;
}

void Worker::fill(const Task& task) {
  if (task.arithmetic().kernel == nullptr) return;
  for (size_t n = 0; n < task.parts.size(); ++n) write_kept(task, task.piece(n), {}, From::memory);
}

void Worker::write_by_part(const Task& task) {
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.piece(n);
    if (piece.elements() == 0 || task.is_there(n)) continue;
    std::byte* spare = staging_;
    write_kept(task, piece, source(task, n, piece, Reading::in_place, spare), From::memory);
  }
}

Plane Worker::source(const Task& task, size_t part, const Selection& piece, Reading reading,
                     std::byte*& spare) {
  const Products& products = task.products();
  const int d = wire_line(task.group());
  const Index element_bytes = products.target.element_bytes();
  if (task.parts[part].package != kLocal) {
    if (products.cover(piece) == Products::Cover::part)
      return unpack_kept(task, piece, task.received[part]);
    if (products.sent_bytes == element_bytes)
      return Plane::packed(task.received[part], piece, d, element_bytes);
    stage(products, task.received[part], piece.elements(), spare);
  } else {
    const CellPlanes planes = planes_of(task, kSource, part);
    if (reading == Reading::in_place && products.convert == nullptr && planes.is_plain(d))
      return planes.whole();
    pack(task, part, piece, Packing::for_target(products), spare);
  }
  return Plane::packed(std::exchange(spare, spare + piece.elements() * element_bytes), piece, d,
                       element_bytes);
}

void Worker::write(const Task& task, const Selection& selection, const Plane& from, From place) {
  const Index element_bytes = task.products().target.element_bytes();
  const int d = task.along();
  const MoveKernel kernel = task.arithmetic().kernel;
  Scalars scalars = task.arithmetic().scalars;
  scalars.prefetch = task.binding->cold_source && place == From::memory;
  const CellPlanes cell = planes_of(task, kTarget);
  if (task.binding->target.is_scattered())
    return move_scattered(cell, selection, d, from, element_bytes, kernel, scalars);
  cell.for_each(selection, [&](const Plane& to, const Selection& part) {
    // A plane without data stands for the target itself.
    Mover(part, d, from.data != nullptr ? from : to, to, element_bytes, segments_)
        .move(part.positions[1 - d], kernel, scalars);
  });
}

void Worker::write_kept(const Task& task, const Selection& selection, const Plane& from,
                        From place) {
  const Products::Cover cover = task.products().cover(selection);
  if (cover == Products::Cover::all) return write(task, selection, from, place);
  for_each_kept_line(task.products(), selection, task.along(),
                     [&](const Selection& line) { write(task, line, from, place); });
}

}  // namespace relayout::runtime
