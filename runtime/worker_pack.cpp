// Between a piece as it lies in the source and as it travels.

#include <cstring>

#include "runtime/mover.hpp"
#include "runtime/tile_lines.hpp"

namespace relayout::runtime {

void Worker::pack_task(const Task& task) {
  const Share& share = *task.tile.group->share;
  const Part& part = task.parts.front();
  const Selection piece = task.tile.piece(part);
  std::byte* to = task.packed;
  if (!share.reads_source) {
    // Without an agreement, the receiver cannot know that it needs nothing.
    std::memset(to, 0, task.tile.piece_bytes(part));
  } else if (share.cover(piece) == Share::Cover::part) {
    for_each_kept_line(share, piece, share.orientation.source_along, [&](const Selection& line) {
      pack(share, part.source_cell, line, to);
      to += line.elements() * share.source.element_bytes();
    });
  } else if (!pack_shuffled(task, piece)) {
    task.shared ? pack_shared(share, part.source_cell, piece, to)
                : pack(share, part.source_cell, piece, to);
  }
}

void Worker::pack(const Share& share, int cell, const Selection& piece, std::byte* to) {
  const int d = share.orientation.source_along;
  const Index bytes = share.source.element_bytes();
  const Surface packed = Surface::packed(to, piece, d, bytes);
  CellSurfaces(share, kSource, cell)
      .for_each(piece, [&](const Surface& from, const Selection& part) {
        Mover(part, d, from, packed, bytes, segments_)
            .move(part.positions[1 - d], kernels_.copy, plain_copy(share));
      });
}

void Worker::pack_shared(const Share& share, int cell, const Selection& piece, std::byte* to) {
  // A string move takes longer to start than a few lines take to fetch.
  constexpr Index kLeastOverwritten = 8 * kCacheLine;
  const int d = share.orientation.source_along;
  const Index element_bytes = share.source.element_bytes();
  const CellSurfaces from(share, kSource, cell);
  if (!from.is_plain(d) || piece.elements() * element_bytes < kLeastOverwritten)
    return pack(share, cell, piece, to);
  const Surface strip = Surface::packed(strip_, piece, d, element_bytes);
  Mover mover(piece, d, from.whole(), strip, element_bytes, segments_);
  for_each_strip(piece.positions[1 - d], strip.stride[1 - d], [&](Range lines) {
    mover.rewind_to(lines.begin);
    mover.move(lines, kernels_.copy, plain_copy(share));
    const Index bytes = lines.size() * strip.stride[1 - d];
    kernels_.overwrite(std::exchange(to, to + bytes), strip_, bytes);
  });
}

bool Worker::pack_shuffled(const Task& task, const Selection& piece) {
  const Share& share = *task.tile.group->share;
  if (!share.large) return false;
  const int d = share.orientation.source_along;
  const Index element_bytes = share.source.element_bytes();
  const IndexSet& along = *piece.sets[d];
  const Range span = piece.positions[d];
  const Index line_bytes = span.size() * element_bytes;
  const CellSurfaces cell(share, kSource, task.parts.front().source_cell);
  if (!cell.is_plain(d) || line_bytes + kStripBytes + kCacheLine > tile_bytes_ ||
      !suits_shuffling(kernels_, element_bytes, span.size() / along.stretches(span), piece, d)) {
    return false;
  }
  const Surface from = cell.whole();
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
    kernels_.overwrite(std::exchange(to, to + filled), strip_, filled);
  });
  return true;
}

Surface Worker::unpack_kept(const Share& share, const Selection& piece, const std::byte* from) {
  const Index element_bytes = share.source.element_bytes();
  const Surface whole =
      Surface::packed(staging_, piece, share.orientation.source_along, element_bytes);
  for_each_kept_line(share, piece, share.orientation.source_along, [&](const Selection& line) {
    const Index at = whole.offset(kRows, {0, 0, line.positions[kRows].begin}) +
                     whole.offset(kCols, {0, 0, line.positions[kCols].begin});
    std::memcpy(whole.data + at, from, line.elements() * element_bytes);
    from += line.elements() * element_bytes;
  });
  return whole;
}

std::span<const std::byte> Worker::already_packed(const Tile& tile, const Part& part) {
  const Share& share = *tile.group->share;
  const int d = share.orientation.source_along;
  const CellSurfaces cell(share, kSource, part.source_cell);
  const Selection piece = tile.piece(part);
  if (!share.reads_source || !cell.is_plain(d) || share.cover(piece) != Share::Cover::all)
    return {};
  const Surface from = cell.whole();
  Index first = 0;
  Index last = 0;
  for (const int n : {kRows, kCols}) {
    first += from.offset(n, {piece.sets[n]->at(kSource, piece.positions[n].begin)});
    last += from.offset(n, {piece.sets[n]->at(kSource, piece.positions[n].end - 1)});
  }
  const Index bytes = piece.elements() * from.stride[d];
  if (last - first + from.stride[d] != bytes) return {};
  return {from.data + first, static_cast<size_t>(bytes)};
}

}  // namespace relayout::runtime
