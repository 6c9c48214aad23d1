// Between a piece as it lies in the source and as it travels.

#include <cstring>

#include "runtime/executor/mover.hpp"
#include "runtime/executor/scattered.hpp"
#include "runtime/executor/tile_lines.hpp"

namespace relayout::runtime {

void Worker::pack_task(const Task& task) {
  const LocalTransform& transform = *task.tile.group->transform;
  const Part& part = task.parts.front();
  const Selection piece = task.tile.piece(part);
  const Packing packing = Packing::for_sending(transform);
  std::byte* to = task.packed;
  if (transform.cover(piece) == LocalTransform::Cover::part) {
    for_each_kept_line(transform, piece, transform.orientation.source_along,
                       [&](const Selection& line) {
                         pack(transform, part.source_cell, line, packing, to);
                         to += line.elements() * transform.sent_bytes;
                       });
  } else if (task.tile.group->turned) {
    const bool streams = streams_to_ring(task, piece.elements() * transform.sent_bytes);
    pack_turned(task.tile, part, to, streams ? task.neighbour : -1);
  } else if (!pack_shuffled(task, piece)) {
    task.neighbour >= 0 ? pack_shared(task, piece)
                        : pack(transform, part.source_cell, piece, packing, to);
  }
}

void Worker::pack(const LocalTransform& transform, int cell, const Selection& piece,
                  Packing packing, std::byte* to) {
  const int d = transform.orientation.source_along;
  const Plane packed = Plane::packed(to, piece, d, packing.sizes.to);
  const CellPlanes planes = planes_of(transform, kSource, cell);
  if (transform.source.is_scattered())
    return move_scattered(planes, piece, d, packed, packing.sizes, packing.kernel,
                          plain_copy(transform));
  planes.for_each(piece, [&](const Plane& from, const Selection& part) {
    Mover(part, d, from, packed, packing.sizes, segments_)
        .move(part.positions[1 - d], packing.kernel, plain_copy(transform));
  });
}

void Worker::stage(const LocalTransform& transform, const std::byte* from, Index elements,
                   std::byte* to) {
  const Segment all = {0, 0, elements * transform.target.element_bytes(), 1, 0, 0};
  if (transform.sent_bytes < transform.target.element_bytes())
    return transform.convert({&all, 1}, {from, to, 1, 0, 0}, {.prefetch = true});
  std::memcpy(to, from, all.bytes);
}

void Worker::pass_strip(const Task& task, std::byte* to, Index bytes) {
  if (task.neighbour < 0 || !task.tile.group->transform->large)
    return kernels_.overwrite(to, strip_, bytes);
  writers_[task.neighbour].write(kernels_, to, strip_, bytes);
}

bool Worker::streams_to_ring(const Task& task, Index bytes) {
  return task.neighbour >= 0 && task.tile.group->transform->large &&
         writers_[task.neighbour].advise(kernels_, task.packed,
                                         {strip_, static_cast<size_t>(tile_bytes_)}, bytes);
}

void Worker::pack_shared(const Task& task, const Selection& piece) {
  // A string move takes longer to start than a few lines take to fetch.
  constexpr Index kLeastOverwritten = 8 * kCacheLine;
  const LocalTransform& transform = *task.tile.group->transform;
  const int cell = task.parts.front().source_cell;
  std::byte* to = task.packed;
  const int d = transform.orientation.source_along;
  const Packing packing = Packing::for_sending(transform);
  const Index element_bytes = transform.sent_bytes;
  const CellPlanes from = planes_of(transform, kSource, cell);
  const Index piece_bytes = piece.elements() * element_bytes;
  if (!from.is_plain(d) || piece_bytes < kLeastOverwritten ||
      (transform.large && piece_bytes >= kStripBytes && !streams_to_ring(task, piece_bytes)))
    return pack(transform, cell, piece, packing, to);
  const Plane strip = Plane::packed(strip_, piece, d, element_bytes);
  Mover mover(piece, d, from.whole(), strip, packing.sizes, segments_);
  for_each_strip(piece.positions[1 - d], strip.stride[1 - d], [&](Range lines) {
    mover.rewind_to(lines.begin);
    mover.move(lines, packing.kernel, plain_copy(transform));
    const Index bytes = lines.size() * strip.stride[1 - d];
    pass_strip(task, std::exchange(to, to + bytes), bytes);
  });
}

bool Worker::pack_shuffled(const Task& task, const Selection& piece) {
  const LocalTransform& transform = *task.tile.group->transform;
  if (!transform.large || transform.narrows()) return false;
  const int d = transform.orientation.source_along;
  const Index element_bytes = transform.source.element_bytes();
  const IndexSet& along = *piece.sets[d];
  const Range span = piece.positions[d];
  const Index line_bytes = span.size() * element_bytes;
  const CellPlanes cell = planes_of(transform, kSource, task.parts.front().source_cell);
  if (along.listing || !cell.is_plain(d) || line_bytes + kStripBytes + kCacheLine > tile_bytes_ ||
      !suits_shuffling(kernels_, element_bytes, span.size() / along.stretches(span), piece, d)) {
    return false;
  }
  const Plane from = cell.whole();
  if (const Shuffler::Subject subject = {&along, span.begin, span.end};
      !pack_shuffler_.knows(subject)) {
    auto* const strands = reinterpret_cast<Strand*>(lists_);
    size_t count = 0;
    for_each_stretch(along, span, [&](const planning::Coordinates& first, Index length) {
      strands[count++] = {0, from.offset(d, first), length * element_bytes, 0};
    });
    pack_shuffler_.compile(subject, {strands, count}, kernels_.shuffle_lanes);
  }
  const std::span<const ShuffleStep> steps = pack_shuffler_.steps();
  if (steps.empty()) return false;

  std::byte* to = task.packed;
  for_each_strip(piece.positions[1 - d], line_bytes, [&](Range lines) {
    Index filled = 0;
    for_each_index(*piece.sets[1 - d], lines, [&](const planning::Coordinates& line) {
      const ShuffleSource source =
          shuffle_source(from, d, line, steps.back().from - steps.front().from);
      kernels_.shuffle(steps, &source, strip_ + std::exchange(filled, filled + line_bytes));
    });
    pass_strip(task, std::exchange(to, to + filled), filled);
  });
  return true;
}

Plane Worker::unpack_kept(const LocalTransform& transform, const Selection& piece,
                          const std::byte* from) {
  const Index element_bytes = transform.target.element_bytes();
  const Plane whole =
      Plane::packed(staging_, piece, transform.orientation.source_along, element_bytes);
  for_each_kept_line(transform, piece, transform.orientation.source_along,
                     [&](const Selection& line) {
                       const Index at = whole.offset(kRows, {0, 0, line.positions[kRows].begin}) +
                                        whole.offset(kCols, {0, 0, line.positions[kCols].begin});
                       stage(transform, from, line.elements(), whole.data + at);
                       from += line.elements() * transform.sent_bytes;
                     });
  return whole;
}

std::span<const std::byte> Worker::already_packed(const Tile& tile, const Part& part) {
  if (tile.group->stack != nullptr || tile.group->turned) return {};
  const LocalTransform& transform = *tile.group->transform;
  const int d = transform.orientation.source_along;
  const CellPlanes cell(transform, kSource, part.source_cell);
  const Selection piece = tile.piece(part);
  if (!transform.reads_source || transform.narrows() || !cell.is_plain(d) ||
      piece.sets[kRows]->listing || piece.sets[kCols]->listing ||
      transform.cover(piece) != LocalTransform::Cover::all)
    return {};
  const Plane from = cell.whole();
  // Lines that overlap or go backwards may span as many bytes, and yet be others.
  if (piece.positions[1 - d].size() > 1 &&
      from.stride[1 - d] < piece.sets[d]->span(kSource, piece.positions[d]).size() * from.stride[d])
    return {};
  Index first = 0;
  Index last = 0;
  for (const int n : {kRows, kCols}) {
    const Range local = piece.sets[n]->span(kSource, piece.positions[n]);
    first += from.offset(n, {local.begin});
    last += from.offset(n, {local.end - 1});
  }
  const Index bytes = piece.elements() * from.stride[d];
  if (last - first + from.stride[d] != bytes) return {};
  return {from.data + first, static_cast<size_t>(bytes)};
}

}  // namespace relayout::runtime
