// The tiles of arrays whose planes are too small to be worked on one by one.

#include <cstring>

#include "runtime/executor/brick.hpp"

namespace relayout::runtime {

void Worker::move(const Brick& brick, const Volume& from, const Volume& to, MoveKernel kernel,
                  const Scalars& scalars) {
  const std::span lines(line_starts_, kernel == kernels_.copy ? line_limit_ : 0);
  brick.for_each_nest(from, to, [&](Nest& nest) { nest.run(kernel, scalars, lines); });
}

Volume Worker::pack_brick(const Task& task, size_t part, const Brick& piece, std::byte* to) {
  const LocalTransform& transform = *task.tile.group->transform;
  const Volume packed = piece.packed(to, transform.orientation.source_order);
  move(piece, piece.in_cell(kSource, task.parts[part].source_cell), packed, kernels_.copy,
       plain_copy(transform));
  return packed;
}

Volume Worker::brick_source(const Task& task, size_t part, const Brick& piece, Reading reading) {
  const Part& given = task.parts[part];
  if (given.package == kLocal) {
    return reading == Reading::staged ? pack_brick(task, part, piece, staging_)
                                      : piece.in_cell(kSource, given.source_cell);
  }
  const Permutation& order = task.tile.group->transform->orientation.source_order;
  if (reading == Reading::in_place) return piece.packed(task.received[part], order);
  std::memcpy(staging_, task.received[part], task.tile.piece_bytes(given));
  return piece.packed(staging_, order);
}

Volume Worker::gather_brick(const Task& task, const Brick& whole) {
  const Group& group = *task.tile.group;
  const Orientation& orientation = group.transform->orientation;
  const Volume gathered = whole.packed(strip_, whole.turned_order());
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
    const bool through_strip = task.neighbour >= 0 && transform.large;
    pack_brick(task, 0, piece, through_strip ? strip_ : task.packed);
    if (through_strip) pass_strip(task, task.packed, task.tile.piece_bytes(task.parts.front()));
    return;
  }
  if (transform.kernel == nullptr) return;
  const Brick whole(task.tile, whole_tile(task));
  const Volume target = whole.in_cell(kTarget, group.target_cell);
  Scalars scalars = transform.scalars;
  scalars.prefetch = transform.cold_source;
  if (!transform.reads_source) return move(whole, target, target, transform.kernel, scalars);

  // Memory is read in the source's order and written in the target's. Only the cache sees both.
  if (transform.large && !transform.in_place && (task.parts.size() > 1 || whole.is_scattered())) {
    scalars.prefetch = false;
    return move(whole, gather_brick(task, whole), target, transform.kernel, scalars);
  }
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection plane = task.tile.piece(task.parts[n]);
    if (plane.elements() == 0 || (transform.in_place && task.parts[n].package == kLocal)) continue;
    const Brick piece(task.tile, plane);
    move(piece, brick_source(task, n, piece, Reading::in_place), target, transform.kernel, scalars);
  }
}

}  // namespace relayout::runtime
