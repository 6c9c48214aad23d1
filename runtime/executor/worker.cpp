#include "runtime/executor/worker.hpp"

#include <cstring>

#include "runtime/executor/mover.hpp"
#include "runtime/executor/scattered.hpp"
#include "runtime/executor/tile_lines.hpp"

namespace relayout::runtime {

Worker::Worker(const BufferSizes& sizes, std::byte* scratch, RingWriter* writers)
    : kernels_(kernels()),
      writers_(writers),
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

bool Worker::expect(const Task& task) const {
  if (!is_scrap(task)) return false;
  const LocalTransform& transform = *task.tile.group->transform;
  const int d = transform.orientation.source_along;
  for (const Part& part : task.parts) {
    if (part.source_cell < 0) continue;
    const Selection piece = task.tile.piece(part);
    if (piece.elements() == 0) continue;
    const CellPlanes cell = planes_of(transform, kSource, part.source_cell);
    const Range along = piece.sets[d]->span(kSource, piece.positions[d]);
    const Range lines = piece.sets[1 - d]->span(kSource, piece.positions[1 - d]);
    if (along.size() * lines.size() > piece.elements() || !cell.is_plain(d)) return false;
    const Plane from = cell.whole();
    const Index bytes = along.size() * from.stride[d];
    for (Index line = lines.begin; line < lines.end; ++line) {
      const Index first = from.offset(d, {along.begin}) + from.offset(1 - d, {line});
      for (Index at = 0; at < bytes; at += kCacheLine) prefetch(from.data, first + at);
      prefetch(from.data, first + bytes - 1);
    }
  }
  return true;
}

void Worker::run(std::span<const Task> tasks) {
  bool is_next_expected = false;
  for (size_t n = 0; n < tasks.size(); ++n) {
    is_expected_ = std::exchange(is_next_expected, n + 1 < tasks.size() && expect(tasks[n + 1]));
    run_task(tasks[n]);
  }
}

void Worker::run_task(const Task& task) {
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  if (task.packed != nullptr && !transform.reads_source) {
    // Without an agreement, the receiver cannot know that it needs nothing.
    std::memset(task.packed, 0, task.tile.piece_bytes(task.parts.front()));
    return;
  }
  if (group.stack == nullptr) return run_plane(task);
  if (group.stack->in_bricks) return run_brick(task);
  Task plane = task;
  plane.tile.planes = 1;
  run_planes(plane, group.stack->positions(task.tile.layer), group.stack->count - 1);
}

Worker::Way Worker::choose(const Task& task) const {
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  if (!group.arithmetic->reads_source) return Way::scale;
  if (group.packed_along() != transform.orientation.target_along) {
    // A single row or column is a strided copy.
    return task.tile.span.size() > 1 && task.tile.lines.size() > 1 ? Way::transpose : Way::by_part;
  }
  // A target that is in the cache gains nothing from being written in order.
  if (!group.merged || task.parts.size() == 1 || !transform.large || transform.in_place ||
      transform.is_irregular())
    return Way::by_part;
  const bool is_long = group.stretch * transform.target.element_bytes() >= kCacheLine;
  return is_long && is_plain_copy(group) ? Way::weave : Way::merge;
}

void Worker::run_plane(const Task& task) {
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  if (transform.mask.active() &&
      transform.cover(task.tile.piece(task.parts.front())) == LocalTransform::Cover::none) {
    return;
  }
  if (task.packed != nullptr) return pack_task(task);
  switch (choose(task)) {
    case Way::scale:
      if (group.arithmetic->kernel == nullptr) return;
      if (group.merged && !transform.is_irregular())
        return write_kept(group, whole_tile(task), {}, From::memory);
      for (const Part& part : task.parts)
        write_kept(group, task.tile.piece(part), {}, From::memory);
      return;
    case Way::by_part:
      return write_by_part(task);
    case Way::transpose:
      return transpose(task);
    case Way::weave:
      return weave(task, sources(task));
    case Way::merge:
      return merge(task, sources(task));
  }
}

void Worker::write_by_part(const Task& task) {
  const Group& group = *task.tile.group;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    if (piece.elements() == 0 || (group.transform->in_place && task.parts[n].stays)) continue;
    std::byte* spare = staging_;
    write_kept(group, piece, source(task, n, piece, Reading::in_place, spare), From::memory);
  }
}

Plane Worker::source(const Task& task, size_t part, const Selection& piece, Reading reading,
                     std::byte*& spare) {
  const LocalTransform& transform = *task.tile.group->transform;
  const int d = task.tile.group->packed_along();
  const Index element_bytes = transform.target.element_bytes();
  const int cell = task.parts[part].source_cell;
  if (task.parts[part].package != kLocal) {
    if (transform.cover(piece) == LocalTransform::Cover::part)
      return unpack_kept(transform, piece, task.received[part]);
    if (transform.sent_bytes == element_bytes)
      return Plane::packed(task.received[part], piece, d, element_bytes);
    stage(transform, task.received[part], piece.elements(), spare);
  } else if (task.tile.group->turned) {
    pack_turned(task.tile, task.parts[part], spare, -1);
  } else {
    const CellPlanes planes = planes_of(transform, kSource, cell);
    if (reading == Reading::in_place && transform.convert == nullptr && planes.is_plain(d))
      return planes.whole();
    pack(transform, cell, piece, Packing::for_target(transform), spare);
  }
  return Plane::packed(std::exchange(spare, spare + piece.elements() * element_bytes), piece, d,
                       element_bytes);
}

void Worker::write(const Group& group, const Selection& selection, const Plane& from, From place) {
  const LocalTransform& transform = *group.transform;
  const int d = transform.orientation.target_along;
  Scalars scalars = group.arithmetic->scalars;
  scalars.prefetch = transform.cold_source && place == From::memory;
  const CellPlanes cell = planes_of(transform, kTarget, group.target_cell);
  if (transform.target.is_scattered()) {
    return move_scattered(cell, selection, d, from, transform.target.element_bytes(),
                          group.arithmetic->kernel, scalars);
  }
  cell.for_each(selection, [&](const Plane& to, const Selection& part) {
    // A plane without data stands for the target itself.
    Mover(part, d, from.data != nullptr ? from : to, to, transform.target.element_bytes(),
          segments_)
        .move(part.positions[1 - d], group.arithmetic->kernel, scalars);
  });
}

void Worker::write_kept(const Group& group, const Selection& selection, const Plane& from,
                        From place) {
  const LocalTransform& transform = *group.transform;
  if (transform.cover(selection) == LocalTransform::Cover::all)
    return write(group, selection, from, place);
  for_each_kept_line(transform, selection, transform.orientation.target_along,
                     [&](const Selection& line) { write(group, line, from, place); });
}

}  // namespace relayout::runtime
