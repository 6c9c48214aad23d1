#include "runtime/worker.hpp"

#include <cstring>
#include "runtime/tune.hpp"

namespace relayout::runtime {
namespace {

using planning::kPosition;
using planning::kSource;
using planning::kTarget;
using planning::Run;

/// A strip stays in the first-level cache.
const Index kStripBytes = tune("STRIP", 16) * 1024;
const bool kPrefetch = tune("PF", 1);

/// Moves the lines of selections from one surface to another.
class Mover {
 public:
  /// Lines run along dimension `d`. `list` has room for a segment for each element of a line.
  Mover(const Selection& selection, int d, const Surface& from, const Surface& to,
        Index element_bytes, Segment* list)
      : across_(1 - d), lines_(selection.sets[across_]), from_(from), to_(to), list_(list) {
    const bool adjacent = from.stride[d] == element_bytes && to.stride[d] == element_bytes;
    selection.sets[d]->for_each_unordered(selection.positions[d], [&](const Run& run) {
      const Segment stretches = {from.offset(d, run.start),
                                 to.offset(d, run.start),
                                 run.length * element_bytes,
                                 run.count,
                                 run.stride[from.coordinate[d]] * from.stride[d],
                                 run.stride[to.coordinate[d]] * to.stride[d]};
      if (adjacent || run.length == 1) return append(stretches);
      for (Index k = 0; k < run.count; ++k) {
        append({stretches.from + k * stretches.from_step, stretches.to + k * stretches.to_step,
                element_bytes, run.length, from.stride[d], to.stride[d]});
      }
    });
  }
  Mover() = default;

  Index segment_count() const { return count_; }
  /// Makes the next lines that are moved land at the start of the destination.
  void rewind_to(Index line) { to_.origin[across_] = line; }

  void move(Range positions, MoveKernel kernel, const Scalars& scalars) const {
    if (count_ == 0) return;
    lines_->for_each(positions, [&](const Run& run) {
      Lines lines = {from_.data + from_.offset(across_, run.start),
                     to_.data + to_.offset(across_, run.start), run.length, from_.stride[across_],
                     to_.stride[across_]};
      const Index from_step = run.stride[from_.coordinate[across_]] * lines.from_pitch;
      const Index to_step = run.stride[to_.coordinate[across_]] * lines.to_pitch;
      if (run.length == 1)
        return apply({lines.from, lines.to, run.count, from_step, to_step}, kernel, scalars);
      for (Index k = 0; k < run.count; ++k) {
        apply({lines.from + k * from_step, lines.to + k * to_step, lines.count, lines.from_pitch,
               lines.to_pitch},
              kernel, scalars);
      }
    });
  }

 private:
  /// Joins stretches that are adjacent on both surfaces.
  void append(Segment next) {
    if (next.from_step == next.bytes && next.to_step == next.bytes)
      next.bytes *= std::exchange(next.count, 1);
    if (count_ > 0 && next.count == 1) {
      Segment& last = list_[count_ - 1];
      if (last.count == 1 && last.from + last.bytes == next.from &&
          last.to + last.bytes == next.to) {
        last.bytes += next.bytes;
        return;
      }
    }
    list_[count_++] = next;
  }

  void apply(const Lines& lines, MoveKernel kernel, const Scalars& scalars) const {
    Segment only = list_[0];
    if (count_ > 1 || only.count > 1 || only.bytes != lines.from_pitch ||
        only.bytes != lines.to_pitch) {
      return kernel({list_, static_cast<size_t>(count_)}, lines, scalars);
    }
    only.bytes *= lines.count;
    kernel({&only, 1}, {lines.from, lines.to, 1, 0, 0}, scalars);
  }

  int across_ = 0;
  const IndexSet* lines_ = nullptr;
  Surface from_;
  Surface to_;
  Segment* list_ = nullptr;
  Index count_ = 0;
};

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

Scalars plain_copy(bool prefetch) { return {{}, {}, false, false, prefetch && kPrefetch}; }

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
    return masked ? pack_kept(share, first.source_cell, piece, task.packed)
                  : pack(share, first.source_cell, piece, task.packed);
  }
  if (share.orientation.silent) return scale(task, masked);
  if (share.orientation.transposing()) return transpose(task, masked);
  if (group.merged) return merge(task);
  const Selection piece = task.tile.piece(first);
  std::byte* spare = staging_;
  write(group, piece, source(task, 0, piece, spare), masked, false);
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
  if (!cell.is_plain(d) || share.cover(piece) != Share::Cover::all) return {};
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

Surface Worker::source(const Task& task, size_t part, const Selection& piece, std::byte*& spare) {
  const Share& share = *task.tile.group->share;
  const int d = share.orientation.source_along;
  const Index element_bytes = share.source.element_bytes();
  if (task.parts[part].stream != kLocal) {
    if (share.cover(piece) == Share::Cover::part)
      return unpack_kept(share, piece, task.received[part]);
    return Surface::packed(task.received[part], piece, d, element_bytes);
  }
  const CellSurfaces cell(share, kSource, task.parts[part].source_cell);
  if (cell.is_plain(d) && !share.orientation.transposing()) return cell.whole();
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
  scalars.prefetch = share.large && !cached && kPrefetch;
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

void Worker::merge(const Task& task) {
  const Group& group = *task.tile.group;
  const Share& share = *group.share;
  const int d = share.orientation.target_along;
  const Index element_bytes = share.target.element_bytes();
  Selection strip = whole_tile(task);
  Surface gathered = Surface::packed(strip_, strip, d, element_bytes);
  gathered.coordinate[d] = kTarget;

  std::array<Mover, kMostParts> movers;
  Segment* list = merge_segments_;
  std::byte* spare = staging_;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    if (piece.elements() == 0) continue;
    movers[n] = Mover(piece, d, source(task, n, piece, spare), gathered, element_bytes, list);
    list += movers[n].segment_count();
  }
  const Index width = std::max<Index>(kStripBytes / gathered.stride[1 - d], 1);
  for (Index line = task.tile.lines.begin; line < task.tile.lines.end; line += width) {
    strip.positions[1 - d] = {line, std::min(line + width, task.tile.lines.end)};
    gathered.origin[1 - d] = line;
    for (size_t n = 0; n < task.parts.size(); ++n) {
      movers[n].rewind_to(line);
      movers[n].move(strip.positions[1 - d], kernels_.copy, plain_copy(share.large));
    }
    write(group, strip, gathered, false, true);
  }
}

void Worker::transpose(const Task& task, bool masked) {
  const Group& group = *task.tile.group;
  const Share& share = *group.share;
  const int d = share.orientation.target_along;
  const Index element_bytes = share.target.element_bytes();

  // Each element of a line of the target comes from a line of some piece. Listing those lines in
  // the target's order merges the pieces at no cost.
  std::byte* spare = staging_;
  const Coordinate along = group.merged ? kTarget : kPosition;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    if (piece.elements() == 0) continue;
    const Surface from = source(task, n, piece, spare);
    piece.sets[d]->for_each(piece.positions[d], [&](const Run& run) {
      const std::byte* start = from.data + from.offset(d, run.start);
      for (Index k = 0; k < run.count; ++k) {
        const std::byte** entry =
            line_starts_ + (run.start[along] + k * run.stride[along] - task.tile.span.begin);
        for (Index i = 0; i < run.length; ++i, start += from.stride[d]) entry[i] = start;
      }
    });
  }

  Selection strip = whole_tile(task);
  const std::span<const std::byte* const> starts(line_starts_, task.tile.span.size());
  const Index per_cache_line = std::max<Index>(kCacheLine / element_bytes, 1);
  const Index width =
      std::max<Index>(kStripBytes / (std::ssize(starts) * element_bytes) / per_cache_line, 1) *
      per_cache_line;
  for (Index line = task.tile.lines.begin; line < task.tile.lines.end; line += width) {
    strip.positions[1 - d] = {line, std::min(line + width, task.tile.lines.end)};
    const Surface turned = Surface::packed(strip_, strip, d, element_bytes);
    kernels_.transpose({starts, (line - task.tile.lines.begin) * element_bytes,
                        strip.positions[1 - d].size(), element_bytes, strip_,
                        turned.stride[1 - d]});
    write(group, strip, turned, masked, true);
  }
}

}  // namespace relayout::runtime
