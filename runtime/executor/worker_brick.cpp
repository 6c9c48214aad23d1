// The tiles of arrays whose planes are too small to be worked on one by one.

#include "runtime/executor/brick.hpp"
#include "runtime/executor/worker.hpp"

namespace relayout::runtime {

void Worker::move(const Brick& brick, const Volume& from, const Volume& to, MoveKernel kernel,
                  const Scalars& scalars) {
  const std::span lines(line_starts_, kernel == kernels_.copy ? line_limit_ : 0);
  brick.for_each_nest(from, to, [&](Nest& nest) { nest.run(kernel, scalars, lines); });
}

Volume Worker::pack_volume(const Task& task, size_t part, const Brick& piece, Packing packing,
                           std::byte* to) {
  const Volume packed = piece.packed(to, wire_order(task.group()), packing.sizes.to);
  move(piece, piece.in_cell(*task.binding, kSource, task.parts[part].source_cell), packed,
       packing.kernel, plain_copy(task));
  return packed;
}

void Worker::pack_brick(const Task& task) {
  pack_volume(task, 0, Brick(task.tile, task.piece(0)), Packing::for_sending(task.products()),
              task.streams ? strip_ : task.packed);
  if (task.streams) pass_strip(task, task.packed, task.tile.piece_bytes(task.parts[0]));
}

Volume Worker::brick_source(const Task& task, size_t part, const Brick& piece, Reading reading) {
  const Products& products = task.products();
  const Part& given = task.parts[part];
  if (given.package == kLocal) {
    return reading == Reading::staged || products.convert != nullptr
               ? pack_volume(task, part, piece, Packing::for_target(products), staging_)
               : piece.in_cell(*task.binding, kSource, given.source_cell);
  }
  const Index element_bytes = products.target.element_bytes();
  const bool staged = reading == Reading::staged || products.sent_bytes < element_bytes;
  if (staged)
    stage(products, task.received[part], task.tile.piece_bytes(given) / products.sent_bytes,
          staging_);
  return piece.packed(staged ? staging_ : task.received[part], wire_order(task.group()),
                      element_bytes);
}

bool Worker::can_gather_brick(const Task& task) {
  return is_brick(task) && task.binding->large &&
         (task.parts.size() > 1 ? task.group().merged
                                : Brick(task.tile, whole_tile(task)).is_scattered());
}

void Worker::gather_brick(const Task& task) {
  // Memory is read in the source's order and written in the target's. Only the cache sees both.
  const Group& group = task.group();
  const Brick whole(task.tile, whole_tile(task));
  const Volume gathered = whole.packed(strip_, group.orientation().target_order,
                                       task.products().target.element_bytes());
  Volume to = gathered;
  if (group.merged) to.coordinate[group.orientation().axes[task.along()]] = kTarget;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection plane = task.piece(n);
    if (plane.elements() == 0) continue;
    const Brick piece(task.tile, plane);
    const bool staged = piece.is_scattered();
    move(piece, brick_source(task, n, piece, staged ? Reading::staged : Reading::in_place), to,
         kernels_.copy, staged ? Scalars{} : plain_copy(task));
  }
  move(whole, gathered, whole.in_cell(*task.binding, kTarget, group.target_cell),
       task.arithmetic().kernel, task.arithmetic().scalars);
}

void Worker::write_brick(const Task& task) {
  const Arithmetic& arithmetic = task.arithmetic();
  Scalars scalars = arithmetic.scalars;
  scalars.prefetch = task.binding->cold_source;
  for (size_t n = 0; n < task.parts.size() && arithmetic.kernel != nullptr; ++n) {
    const Selection plane = task.piece(n);
    if (plane.elements() == 0 || task.is_there(n)) continue;
    const Brick piece(task.tile, plane);
    const Volume target = piece.in_cell(*task.binding, kTarget, task.group().target_cell);
    move(piece, arithmetic.reads_source ? brick_source(task, n, piece, Reading::in_place) : target,
         target, arithmetic.kernel, scalars);
  }
}

}  // namespace relayout::runtime
