#include "runtime/worker.hpp"

#include "runtime/mover.hpp"
#include "runtime/tile_lines.hpp"

namespace relayout::runtime {

Worker::Worker(const Geometry& geometry, std::byte* scratch)
    : kernels_(kernels()),
      tile_bytes_(round_up(geometry.tile_bytes, kCacheLine)),
      staging_(scratch),
      strip_(staging_ + tile_bytes_),
      segments_(reinterpret_cast<Segment*>(strip_ + tile_bytes_ + 2 * geometry.shuffle_bytes)),
      lists_(reinterpret_cast<std::byte*>(segments_ + geometry.line_limit)),
      line_starts_(
          reinterpret_cast<const std::byte**>(lists_ + geometry.line_limit * sizeof(Segment))),
      pack_shuffler_(strip_ + tile_bytes_, geometry.shuffle_bytes),
      merge_shuffler_(strip_ + tile_bytes_ + geometry.shuffle_bytes, geometry.shuffle_bytes) {}

void Worker::start() {
  pack_shuffler_.forget();
  merge_shuffler_.forget();
}

void Worker::run(const Task& task) {
  const Group& group = *task.tile.group;
  const Share& share = *group.share;
  if (share.mask.active() &&
      share.cover(task.tile.piece(task.parts.front())) == Share::Cover::none) {
    return;
  }
  if (task.packed != nullptr) return pack_task(task);
  if (!share.reads_source) {
    if (share.kernel != nullptr) write_kept(group, whole_tile(task), {}, From::memory);
    return;
  }
  if (share.orientation.transposing()) {
    // A single row or column is a strided copy.
    if (task.tile.span.size() > 1 && task.tile.lines.size() > 1) return transpose(task);
  } else if (task.parts.size() > 1 && share.large) {
    // A target that is in the cache gains nothing from being written in order.
    return merge(task);
  }
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    if (piece.elements() == 0) continue;
    if (task.parts[n].stream == kLocal && stream_narrow(group, task.parts[n], piece)) continue;
    std::byte* spare = staging_;
    write_kept(group, piece, source(task, n, piece, Reading::in_place, spare), From::memory);
  }
}

bool Worker::stream_narrow(const Group& group, const Part& part, Selection piece) {
  const Share& share = *group.share;
  const int d = share.orientation.target_along;
  const Index element_bytes = share.target.element_bytes();
  const Index line_bytes = piece.positions[d].size() * element_bytes;
  if (!share.scalars.stream || line_bytes >= kCacheLine || !is_plain_copy(group)) return false;
  const CellSurfaces from(share, kSource, part.source_cell);
  if (CellSurfaces(share, kTarget, group.target_cell).whole().stride[1 - d] != line_bytes ||
      !from.is_plain(d) || from.whole().stride[1 - d] == line_bytes) {
    return false;
  }
  for_each_strip(piece.positions[1 - d], line_bytes, [&](Range lines) {
    piece.positions[1 - d] = lines;
    pack(share, part.source_cell, piece, strip_);
    write_kept(group, piece, Surface::packed(strip_, piece, d, element_bytes), From::strip);
  });
  return true;
}

Surface Worker::source(const Task& task, size_t part, const Selection& piece, Reading reading,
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
  if (reading == Reading::in_place && cell.is_plain(d)) return cell.whole();
  pack(share, task.parts[part].source_cell, piece, spare);
  return Surface::packed(std::exchange(spare, spare + piece.elements() * element_bytes), piece, d,
                         element_bytes);
}

void Worker::write(const Group& group, const Selection& selection, const Surface& from,
                   From place) {
  const Share& share = *group.share;
  const int d = share.orientation.target_along;
  Scalars scalars = share.scalars;
  scalars.prefetch = share.cold_source && place == From::memory;
  CellSurfaces(share, kTarget, group.target_cell)
      .for_each(selection, [&](const Surface& to, const Selection& part) {
        // A surface without data stands for the target itself.
        Mover(part, d, from.data != nullptr ? from : to, to, share.target.element_bytes(),
              segments_)
            .move(part.positions[1 - d], share.kernel, scalars);
      });
}

void Worker::write_kept(const Group& group, const Selection& selection, const Surface& from,
                        From place) {
  const Share& share = *group.share;
  if (share.cover(selection) == Share::Cover::all) return write(group, selection, from, place);
  for_each_kept_line(share, selection, share.orientation.target_along,
                     [&](const Selection& line) { write(group, line, from, place); });
}

}  // namespace relayout::runtime
