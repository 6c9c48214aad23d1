#include "runtime/worker.hpp"

#include <cstring>
#include <optional>

#include "runtime/mover.hpp"

namespace relayout::runtime {
namespace {

using planning::kPosition;
using planning::kSource;
using planning::kTarget;
using planning::Run;

/// A strip stays in the first-level cache.
constexpr Index kStripBytes = Index{16} << 10;

/// A tile as a selection of its own. Along a merged tile, positions are the target's local indices.
Selection whole_tile(const Task& task) {
  const Group& group = *task.tile.group;
  if (!group.merged) return task.tile.piece(task.parts.front());
  const int d = group.share->orientation.target_along;
  Selection selection;
  selection.sets[d] = &IndexSet::identity();
  selection.sets[1 - d] = group.lines;
  selection.positions[d] = task.tile.span;
  selection.positions[1 - d] = task.tile.lines;
  return selection;
}

/// Calls `visit(selection)` for the kept part of each line along dimension `d`.
template <class Visit>
void for_each_kept_line(const Share& share, const Selection& selection, int d, Visit visit) {
  Selection line = selection;
  for (Index n = selection.positions[1 - d].begin; n < selection.positions[1 - d].end; ++n) {
    line.positions[d] = share.kept(selection, d, n);
    line.positions[1 - d] = {n, n + 1};
    if (!line.positions[d].empty()) visit(line);
  }
}

/// Cuts lines into strips of whole multiples of `unit` lines.
template <class Visit>
void for_each_strip(Range lines, Index line_bytes, Index unit, Visit visit) {
  const Index width = std::max<Index>(kStripBytes / line_bytes / unit, 1) * unit;
  for (Index line = lines.begin; line < lines.end; line += width)
    visit(Range{line, std::min(line + width, lines.end)});
}

Scalars plain_copy(bool prefetch) { return {{}, {}, false, false, prefetch}; }

}  // namespace

Worker::Worker(const Geometry& geometry, std::byte* scratch)
    : kernels_(kernels()),
      staging_(scratch),
      strip_(staging_ + round_up(geometry.tile_bytes, kCacheLine)),
      segments_(reinterpret_cast<Segment*>(strip_ + round_up(geometry.tile_bytes, kCacheLine))),
      merge_segments_(segments_ + geometry.line_limit),
      line_starts_(reinterpret_cast<const std::byte**>(merge_segments_ + geometry.line_limit)) {}

void Worker::run(const Task& task) {
  const Group& group = *task.tile.group;
  const Share& share = *group.share;
  const Part& first = task.parts.front();
  const Share::Cover cover =
      share.mask.active() ? share.cover(task.tile.piece(first)) : Share::Cover::all;
  if (cover == Share::Cover::none) return;
  const bool masked = cover == Share::Cover::part;

  if (task.packed != nullptr) {
    const Selection piece = task.tile.piece(first);
    if (!share.reads_source) {
      // Without an agreement, the receiver cannot know that it needs nothing.
      std::memset(task.packed, 0, task.tile.piece_bytes(first));
      return;
    }
    if (masked) return pack_kept(share, first.source_cell, piece, task.packed);
    return task.shared ? pack_shared(share, first.source_cell, piece, task.packed)
                       : pack(share, first.source_cell, piece, task.packed);
  }
  if (!share.reads_source) return scale(task, masked);
  if (share.orientation.transposing()) return transpose(task, masked);
  // A target that is in the cache gains nothing from being written in order.
  if (task.parts.size() > 1 && share.large) return merge(task);
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    std::byte* spare = staging_;
    if (piece.elements() > 0)
      write(group, piece, source(task, n, piece, true, spare), masked, false);
  }
}

void Worker::pack(const Share& share, int cell, const Selection& piece, std::byte* to) {
  const int d = share.orientation.source_along;
  const Index bytes = share.source.element_bytes();
  const Surface packed = Surface::packed(to, piece, d, bytes);
  CellSurfaces(share, kSource, cell)
      .for_each(piece, [&](const Surface& from, const Selection& part) {
        Mover(part, d, from, packed, bytes, segments_)
            .move(part.positions[1 - d], kernels_.copy, plain_copy(share.large));
      });
}

void Worker::pack_shared(const Share& share, int cell, const Selection& piece, std::byte* to) {
  const int d = share.orientation.source_along;
  const Index element_bytes = share.source.element_bytes();
  const CellSurfaces from(share, kSource, cell);
  if (!from.is_plain(d)) return pack(share, cell, piece, to);
  const Surface strip = Surface::packed(strip_, piece, d, element_bytes);
  Mover mover(piece, d, from.whole(), strip, element_bytes, segments_);
  for_each_strip(piece.positions[1 - d], strip.stride[1 - d], 1, [&](Range lines) {
    mover.rewind_to(lines.begin);
    mover.move(lines, kernels_.copy, plain_copy(share.large));
    const Index bytes = lines.size() * strip.stride[1 - d];
    kernels_.overwrite(std::exchange(to, to + bytes), strip_, bytes);
  });
}

void Worker::pack_kept(const Share& share, int cell, const Selection& piece, std::byte* to) {
  for_each_kept_line(share, piece, share.orientation.source_along, [&](const Selection& line) {
    pack(share, cell, line, to);
    to += line.elements() * share.source.element_bytes();
  });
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

Surface Worker::source(const Task& task, size_t part, const Selection& piece, bool in_place,
                       std::byte*& spare) {
  const Share& share = *task.tile.group->share;
  const int d = share.orientation.source_along;
  const Index element_bytes = share.source.element_bytes();
  if (task.parts[part].stream != kLocal) {
    if (share.cover(piece) == Share::Cover::part)
      return unpack_kept(share, piece, task.received[part]);
    return Surface::packed(task.received[part], piece, d, element_bytes);
  }
  const CellSurfaces cell(share, kSource, task.parts[part].source_cell);
  if (in_place && cell.is_plain(d)) return cell.whole();
  pack(share, task.parts[part].source_cell, piece, spare);
  return Surface::packed(std::exchange(spare, spare + piece.elements() * element_bytes), piece, d,
                         element_bytes);
}

void Worker::write(const Group& group, const Selection& selection, const Surface& from, bool masked,
                   bool cached) {
  const Share& share = *group.share;
  const int d = share.orientation.target_along;
  if (masked) {
    return for_each_kept_line(share, selection, d, [&](const Selection& line) {
      write(group, line, from, false, cached);
    });
  }
  Scalars scalars = share.scalars;
  scalars.prefetch = share.large && !cached;
  CellSurfaces(share, kTarget, group.target_cell)
      .for_each(selection, [&](const Surface& to, const Selection& part) {
        // A surface without data stands for the target itself.
        Mover(part, d, from.data != nullptr ? from : to, to, share.target.element_bytes(),
              segments_)
            .move(part.positions[1 - d], share.kernel, scalars);
      });
}

void Worker::scale(const Task& task, bool masked) {
  if (task.tile.group->share->kernel != nullptr)
    write(*task.tile.group, whole_tile(task), {}, masked, false);
}

bool Worker::weave(const Task& task) {
  const Group& group = *task.tile.group;
  const Share& share = *group.share;
  const int d = share.orientation.target_along;
  const CellSurfaces cell(share, kTarget, group.target_cell);
  if (share.kernel != kernels_.copy || !cell.is_plain(d) ||
      group.stretch * share.target.element_bytes() < kCacheLine)
    return false;

  static_assert(sizeof(Strand) <= sizeof(Segment));
  auto* const strands = reinterpret_cast<Strand*>(merge_segments_);
  size_t count = 0;
  std::array<Surface, kMostParts> surfaces;
  std::byte* spare = staging_;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    if (piece.elements() == 0) continue;
    const Surface& from = surfaces[n] = source(task, n, piece, true, spare);
    piece.sets[d]->for_each(piece.positions[d], [&](const Run& run) {
      for (Index k = 0; k < run.count; ++k) {
        strands[count++] = {
            run.start[kTarget] + k * run.stride[kTarget],
            from.offset(d, run.start) + k * run.stride[from.coordinate[d]] * from.stride[d],
            run.length * from.stride[d], static_cast<Index>(n)};
      }
    });
  }
  std::sort(strands, strands + count, [](const Strand& a, const Strand& b) { return a.to < b.to; });

  const Surface to = cell.whole();
  std::byte* const start = to.data + to.offset(d, {0, task.tile.span.begin});
  std::array<const std::byte*, kMostParts> sources = {};
  group.lines->for_each(task.tile.lines, [&](const Run& run) {
    for (Index k = 0; k < run.count; ++k) {
      for (Index i = 0; i < run.length; ++i) {
        planning::Coordinates line = run.start;
        for (size_t c = 0; c < line.size(); ++c) line[c] += k * run.stride[c] + i;
        for (size_t n = 0; n < task.parts.size(); ++n)
          sources[n] = surfaces[n].data + surfaces[n].offset(1 - d, line);
        kernels_.weave({strands, count}, sources.data(), start + to.offset(1 - d, line));
      }
    }
  });
  return true;
}

void Worker::merge(const Task& task) {
  if (weave(task)) return;
  const Group& group = *task.tile.group;
  const Share& share = *group.share;
  const int d = share.orientation.target_along;
  const Index element_bytes = share.target.element_bytes();
  Selection strip = whole_tile(task);
  Surface gathered = Surface::packed(strip_, strip, d, element_bytes);
  gathered.coordinate[d] = kTarget;

  std::array<std::optional<Mover>, kMostParts> movers;
  Segment* list = merge_segments_;
  std::byte* spare = staging_;
  size_t count = 0;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    if (piece.elements() == 0) continue;
    list +=
        movers[count++]
            .emplace(piece, d, source(task, n, piece, true, spare), gathered, element_bytes, list)
            .segment_count();
  }
  for_each_strip(task.tile.lines, gathered.stride[1 - d], 1, [&](Range lines) {
    for (std::optional<Mover>& mover : std::span(movers).first(count)) {
      mover->rewind_to(lines.begin);
      mover->move(lines, kernels_.copy, plain_copy(share.large));
    }
    strip.positions[1 - d] = lines;
    gathered.origin[1 - d] = lines.begin;
    write(group, strip, gathered, false, true);
  });
}

Surface Worker::list_source_lines(const Task& task, bool in_place) {
  const Group& group = *task.tile.group;
  const int d = group.share->orientation.target_along;
  const Coordinate along = group.merged ? kTarget : kPosition;
  std::byte* spare = staging_;
  Surface from;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    if (piece.elements() == 0) continue;
    from = source(task, n, piece, in_place, spare);
    piece.sets[d]->for_each(piece.positions[d], [&](const Run& run) {
      for (Index k = 0; k < run.count; ++k) {
        const std::byte* first = from.data + from.offset(d, run.start) +
                                 k * run.stride[from.coordinate[d]] * from.stride[d];
        const std::byte** entry =
            line_starts_ + (run.start[along] + k * run.stride[along] - task.tile.span.begin);
        for (Index i = 0; i < run.length; ++i) entry[i] = first + i * from.stride[d];
      }
    });
  }
  return from;
}

bool Worker::transpose_straight(const Task& task) {
  constexpr Index kLeastLines = 16;
  const Group& group = *task.tile.group;
  const Share& share = *group.share;
  const int d = share.orientation.target_along;
  const CellSurfaces cell(share, kTarget, group.target_cell);
  if (share.large || share.kernel != kernels_.copy || !cell.is_plain(d)) return false;
  const Selection tile = whole_tile(task);
  const Range span = tile.positions[d];
  const Index first = tile.sets[d]->at(kTarget, span.begin);
  if (tile.sets[d]->at(kTarget, span.end - 1) - first >= span.size() ||
      group.lines->stretches(task.tile.lines) * kLeastLines > task.tile.lines.size()) {
    return false;
  }
  const Surface from = list_source_lines(task, !group.merged);
  const Surface to = cell.whole();
  group.lines->for_each(task.tile.lines, [&](const Run& run) {
    for (Index k = 0; k < run.count; ++k) {
      const auto offset = [&](const Surface& in) {
        return in.offset(1 - d, run.start) +
               k * run.stride[in.coordinate[1 - d]] * in.stride[1 - d];
      };
      kernels_.transpose({{line_starts_, static_cast<size_t>(span.size())},
                          offset(from),
                          run.length,
                          to.stride[d],
                          to.data + to.offset(d, {0, first}) + offset(to),
                          to.stride[1 - d]});
    }
  });
  return true;
}

void Worker::transpose(const Task& task, bool masked) {
  if (!masked && transpose_straight(task)) return;
  const Group& group = *task.tile.group;
  const int d = group.share->orientation.target_along;
  const Index element_bytes = group.share->target.element_bytes();
  // Even a local piece is packed first: memory gives whole lines far faster than their columns.
  const Surface from = list_source_lines(task, false);
  const std::span<const std::byte* const> starts(line_starts_, task.tile.span.size());
  Selection strip = whole_tile(task);
  for_each_strip(task.tile.lines, std::ssize(starts) * element_bytes,
                 std::max<Index>(kCacheLine / element_bytes, 1), [&](Range lines) {
                   strip.positions[1 - d] = lines;
                   const Surface turned = Surface::packed(strip_, strip, d, element_bytes);
                   kernels_.transpose({starts, from.offset(1 - d, {0, 0, lines.begin}),
                                       lines.size(), element_bytes, strip_, turned.stride[1 - d]});
                   write(group, strip, turned, masked, true);
                 });
}

}  // namespace relayout::runtime
