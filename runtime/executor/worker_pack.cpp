// Between a piece as it lies in the source and as it travels.

#include <cstring>

#include "runtime/executor/mover.hpp"
#include "runtime/executor/scattered.hpp"
#include "runtime/executor/worker.hpp"

namespace relayout::runtime {

void Worker::pack_zeros(const Task& task) {
  std::memset(task.packed, 0, task.tile.piece_bytes(task.parts[0]));
}

bool Worker::is_partly_kept(const Task& task) {
  return task.products().has(kMasked) &&
         task.products().cover(task.piece(0)) == Products::Cover::part;
}

void Worker::pack_kept(const Task& task) {
  const Products& products = task.products();
  std::byte* to = task.packed;
  for_each_kept_line(products, task.piece(0), wire_line(task.group()), [&](const Selection& line) {
    pack(task, 0, line, Packing::for_sending(products), to);
    to += line.elements() * products.sent_bytes;
  });
}

Plane Worker::unpack_kept(const Task& task, const Selection& piece, const std::byte* from) {
  const Products& products = task.products();
  const int d = wire_line(task.group());
  const Plane whole = Plane::packed(staging_, piece, d, products.target.element_bytes());
  for_each_kept_line(products, piece, d, [&](const Selection& line) {
    const Index at = whole.offset(kRows, {0, 0, line.positions[kRows].begin}) +
                     whole.offset(kCols, {0, 0, line.positions[kCols].begin});
    stage(products, from, line.elements(), whole.data + at);
    from += line.elements() * products.sent_bytes;
  });
  return whole;
}

void Worker::pack_lines(const Task& task) {
  pack(task, 0, task.piece(0), Packing::for_sending(task.products()), task.packed);
}

void Worker::pack(const Task& task, size_t part, const Selection& piece, Packing packing,
                  std::byte* to) {
  const int d = wire_line(task.group());
  const Plane packed = Plane::packed(to, piece, d, packing.sizes.to);
  const CellPlanes planes = planes_of(task, kSource, part);
  if (task.binding->source.is_scattered())
    return move_scattered(planes, piece, d, packed, packing.sizes, packing.kernel,
                          plain_copy(task));
  planes.for_each(piece, [&](const Plane& from, const Selection& some) {
    Mover(some, d, from, packed, packing.sizes, segments_)
        .move(some.positions[1 - d], packing.kernel, plain_copy(task));
  });
}

void Worker::stage(const Products& products, const std::byte* from, Index elements, std::byte* to) {
  const Segment all = {0, 0, elements * products.target.element_bytes(), 1, 0, 0};
  if (products.sent_bytes < products.target.element_bytes())
    return products.convert({&all, 1}, {from, to, 1, 0, 0}, {.prefetch = true});
  copy_stretch(to, from, all.bytes);
}

void Worker::pass_strip(const Task& task, std::byte* to, Index bytes) {
  (task.streams ? kernels_.stream : kernels_.overwrite)(to, strip_, bytes);
}

bool Worker::can_pack_through_strip(const Task& task) {
  // A string move takes longer to start than a few lines take to fetch.
  constexpr Index kLeastOverwritten = 8 * kCacheLine;
  if (!task.for_neighbour) return false;
  const Index bytes = task.tile.piece_bytes(task.parts[0]);
  // A large exchange that does not stream has found the neighbour's lines cheap to claim.
  return bytes >= kLeastOverwritten &&
         (task.streams || !task.binding->large || bytes < kStripBytes) &&
         planes_of(task, kSource).is_plain(wire_line(task.group()));
}

void Worker::pack_through_strip(const Task& task) {
  const int d = wire_line(task.group());
  const Selection piece = task.piece(0);
  const Packing packing = Packing::for_sending(task.products());
  const Plane strip = Plane::packed(strip_, piece, d, packing.sizes.to);
  Mover mover(piece, d, planes_of(task, kSource).whole(), strip, packing.sizes, segments_);
  std::byte* to = task.packed;
  for_each_strip(piece.positions[1 - d], strip.stride[1 - d], [&](Range lines) {
    mover.rewind_to(lines.begin);
    mover.move(lines, packing.kernel, plain_copy(task));
    const Index bytes = lines.size() * strip.stride[1 - d];
    pass_strip(task, std::exchange(to, to + bytes), bytes);
  });
}

bool Worker::can_pack_shuffled(const Task& task) {
  if (!task.binding->large || task.products().narrows()) return false;
  const int d = wire_line(task.group());
  const Selection piece = task.piece(0);
  const Index element_bytes = task.products().sent_bytes;
  const IndexSet& along = *piece.sets[d];
  const Range span = piece.positions[d];
  const CellPlanes cell = planes_of(task, kSource);
  if (along.listing || !cell.is_plain(d) ||
      span.size() * element_bytes + kStripBytes + kCacheLine > tile_bytes_ ||
      !suits_shuffling(kernels_, element_bytes, span.size() / along.stretches(span), piece, d)) {
    return false;
  }
  if (const Shuffler::Subject subject = {&along, span.begin, span.end};
      !pack_shuffler_.knows(subject)) {
    const Plane from = cell.whole();
    auto* const strands = reinterpret_cast<Strand*>(lists_);
    size_t count = 0;
    for_each_stretch(along, span, [&](const planning::Coordinates& first, Index length) {
      strands[count++] = {0, from.offset(d, first), length * element_bytes, 0};
    });
    pack_shuffler_.compile(subject, {strands, count}, kernels_.shuffle_lanes);
  }
  return !pack_shuffler_.steps().empty();
}

void Worker::pack_shuffled(const Task& task) {
  const int d = wire_line(task.group());
  const Selection piece = task.piece(0);
  const Index line_bytes = piece.positions[d].size() * task.products().sent_bytes;
  const Plane from = planes_of(task, kSource).whole();
  const std::span<const ShuffleStep> steps = pack_shuffler_.steps();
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
}

}  // namespace relayout::runtime
