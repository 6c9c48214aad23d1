// The tiles of arrays whose planes are too small to be worked on one by one.

#include "runtime/executor/brick.hpp"

namespace relayout::runtime {

void Worker::move(const Brick& brick, const Volume& from, const Volume& to, MoveKernel kernel,
                  const Scalars& scalars) {
  const std::span lines(line_starts_, kernel == kernels_.copy ? line_limit_ : 0);
  brick.for_each_nest(from, to, [&](Nest& nest) { nest.run(kernel, scalars, lines); });
}

Volume Worker::pack_brick(const Task& task, size_t part, const Brick& piece, Packing packing,
                          std::byte* to) {
  const LocalTransform& transform = *task.tile.group->transform;
  const Volume packed = piece.packed(to, transform.orientation.source_order, packing.sizes.to);
  move(piece, piece.in_cell(kSource, task.parts[part].source_cell), packed, packing.kernel,
       plain_copy(transform));
  return packed;
}

Volume Worker::brick_source(const Task& task, size_t part, const Brick& piece, Reading reading) {
  const LocalTransform& transform = *task.tile.group->transform;
  const Part& given = task.parts[part];
  if (given.package == kLocal) {
    return reading == Reading::staged || transform.convert != nullptr
               ? pack_brick(task, part, piece, Packing::for_target(transform), staging_)
               : piece.in_cell(kSource, given.source_cell);
  }
  const Index element_bytes = transform.target.element_bytes();
  const bool staged = reading == Reading::staged || transform.sent_bytes < element_bytes;
  if (staged)
    stage(transform, task.received[part], task.tile.piece_bytes(given) / transform.sent_bytes,
          staging_);
  return piece.packed(staged ? staging_ : task.received[part], transform.orientation.source_order,
                      element_bytes);
}

Volume Worker::gather_brick(const Task& task, const Brick& whole) {
  const Group& group = *task.tile.group;
  const Orientation& orientation = group.transform->orientation;
  const Volume gathered =
      whole.packed(strip_, whole.turned_order(), group.transform->target.element_bytes());
  Volume to = gathered;
  if (group.merged) to.coordinate[orientation.axes[orientation.target_along]] = kTarget;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection plane = task.tile.piece(task.parts[n]);
    if (plane.elements() == 0) continue;
    const Brick piece(task.tile, plane);
    const bool staged = piece.is_scattered();
    move(piece, brick_source(task, n, piece, staged ? Reading::staged : Reading::in_place), to,
         kernels_.copy, staged ? Scalars{} : plain_copy(*group.transform));
  }
  return gathered;
}

void Worker::run_brick(const Task& task) {
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  if (task.packed != nullptr) {
    const Brick piece(task.tile, task.tile.piece(task.parts.front()));
    const Index bytes = task.tile.piece_bytes(task.parts.front());
    const bool through_strip = streams_to_ring(task, bytes);
    pack_brick(task, 0, piece, Packing::for_sending(transform),
               through_strip ? strip_ : task.packed);
    if (through_strip) kernels_.stream(task.packed, strip_, bytes);
    return;
  }
  const MoveKernel kernel = group.arithmetic->kernel;
  if (kernel == nullptr) return;
  const Brick whole(task.tile, whole_tile(task));
  const Volume target = whole.in_cell(kTarget, group.target_cell);
  Scalars scalars = group.arithmetic->scalars;
  scalars.prefetch = transform.cold_source;
  if (!group.arithmetic->reads_source) {
    for (const Part& part : task.parts.first(group.merged ? 1 : task.parts.size()))
      move(group.merged ? whole : Brick(task.tile, task.tile.piece(part)), target, target, kernel,
           scalars);
    return;
  }

  // Memory is read in the source's order and written in the target's. Only the cache sees both.
  if (transform.large && !transform.in_place &&
      (task.parts.size() > 1 ? group.merged : whole.is_scattered())) {
    scalars.prefetch = false;
    return move(whole, gather_brick(task, whole), target, kernel, scalars);
  }
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection plane = task.tile.piece(task.parts[n]);
    if (plane.elements() == 0 || (transform.in_place && task.parts[n].stays)) continue;
    const Brick piece(task.tile, plane);
    move(piece, brick_source(task, n, piece, Reading::in_place), target, kernel, scalars);
  }
}

}  // namespace relayout::runtime
