// Writing a tile whose source runs the other way, or packing a piece of it in the target's order.

#include <optional>

#include "runtime/executor/tile_lines.hpp"

namespace relayout::runtime {
namespace {

/// What a strip takes of each source line at least. Memory gives less than this slowly.
constexpr Index kLeastBite = 2 * kCacheLine;
/// The same for a large matrix. There it is worth a strip that outgrows the nearest cache.
constexpr Index kLargeBite = 8 * kCacheLine;
/// The same while packing, which mostly needs no strip.
constexpr Index kPackedBite = 32 * kCacheLine;

/// A line of a piece, without its offset across the target's lines.
struct SourceLine {
  const std::byte* start;
  Index part;
};

/// Of a target line. With less, partial cache lines are much of it.
constexpr Index kLeastStraight = 2 * kLeastStreamed;

/// So few lines of the target can be written side by side, even if they are in no cache.
constexpr Index kMostColdLines = 8;

static_assert(sizeof(Columns) <= sizeof(Segment));

/// False if the tile's source is in a near cache.
bool is_far(const Task& task) {
  return task.tile.group->transform->cold_source || task.parts.size() > 1 ||
         task.parts[0].package != kLocal;
}

/// How far ahead to prefetch, where so many elements are read of each source line.
Index lines_ahead(Index lines, Index width, Index element_bytes) {
  return std::min(
      lines, std::max(kPrefetchDistance / (width * element_bytes), kCacheLine / element_bytes));
}

/// Of a line of the target, in each part's source lines.
std::array<Index, kMostParts> offsets_of(const Task& task, std::span<const Plane> planes,
                                         const planning::Coordinates& line) {
  const int across = 1 - task.tile.group->transform->orientation.target_along;
  std::array<Index, kMostParts> offsets;
  for (size_t n = 0; n < task.parts.size(); ++n) offsets[n] = planes[n].offset(across, line);
  return offsets;
}

}  // namespace

void Worker::list_source_lines(const Task& task, Reading reading, Planes& planes) {
  const Group& group = *task.tile.group;
  const int d = group.transform->orientation.target_along;
  const Coordinate along = group.merged ? kTarget : kPosition;
  auto* const lines = reinterpret_cast<SourceLine*>(lists_);
  if (group.merged && group.transform->is_irregular())
    std::fill_n(lines, task.tile.span.size(), SourceLine{nullptr, 0});
  // What is packed within the cache needs no strip, and may be on its way into the staging area.
  std::byte* spare = task.packed != nullptr && task.neighbour < 0 ? strip_ : staging_;
  for (Index n = 0; n < std::ssize(task.parts); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    if (piece.elements() == 0) continue;
    const Plane& from = planes[n] = source(task, n, piece, reading, spare);
    for_each_stretch(*piece.sets[d], piece.positions[d],
                     [&](const planning::Coordinates& first, Index length) {
                       const std::byte* start = from.data + from.offset(d, first);
                       SourceLine* entry = lines + (first[along] - task.tile.span.begin);
                       for (Index i = 0; i < length; ++i)
                         entry[i] = {start + i * from.stride[d], n};
                     });
  }
}

void Worker::transpose(const Task& task) {
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  const Index element_bytes = transform.target.element_bytes();

  // Stretches across the lines are read where they lie if they are long, or else are packed first.
  const Index stretches = group.lines->stretches(task.tile.lines);
  const bool by_stretch =
      stretches == 1 || task.tile.lines.size() * element_bytes >= kLeastBite * stretches;
  Planes planes;
  const Reading reading = by_stretch ? Reading::in_place : Reading::staged;
  list_source_lines(task, reading, planes);
  if (task.packed != nullptr) return transpose_by_strips(task, whole_tile(task), reading, planes);
  if (!group.merged || !transform.is_irregular())
    return transpose_lines(task, task.tile.span, reading, planes);

  // It has gaps.
  const std::span lines(reinterpret_cast<const SourceLine*>(lists_), task.tile.span.size());
  const auto is_there = [](const SourceLine& line) { return line.start != nullptr; };
  const auto place = [&](auto line) { return task.tile.span.begin + (line - lines.begin()); };
  for (auto first = lines.begin();
       (first = std::find_if(first, lines.end(), is_there)) != lines.end();) {
    const auto last = std::find_if_not(first, lines.end(), is_there);
    transpose_lines(task, {place(std::exchange(first, last)), place(last)}, reading, planes);
  }
}

void Worker::pack_turned(const Tile& tile, const Part& part, std::byte* to, int neighbour) {
  // The piece becomes a tile of its own, which is read from the source.
  Group alone = *tile.group;
  alone.merged = alone.turned = false;
  Part local = part;
  local.package = kLocal;
  Task task = {tile, {&local, 1}, to, neighbour};
  task.tile.group = &alone;
  task.tile.span = tile.piece(part).positions[alone.transform->orientation.target_along];
  transpose(task);
}

void Worker::transpose_lines(const Task& task, Range span, Reading reading, const Planes& planes) {
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  const int d = transform.orientation.target_along;
  const Index element_bytes = transform.target.element_bytes();
  Selection part = whole_tile(task);
  part.positions[d] = span;
  const CellPlanes cell = planes_of(transform, kTarget, group.target_cell);
  if (reading == Reading::staged || !group.arithmetic->unscaled ||
      group.arithmetic->scalars.stream || !cell.is_plain(d) || part.sets[d]->listing ||
      transform.cover(part) != LocalTransform::Cover::all)
    return transpose_by_strips(task, part, reading, planes);

  const Plane to = cell.whole();
  const Range written = part.sets[d]->span(kTarget, span);
  const Index stretches = written.size() == span.size() ? 1 : part.sets[d]->stretches(span);
  // Lines that are whole pages apart would all wait in one of the cache's sets.
  const bool crowds = transform.large && to.stride[1 - d] % 4096 == 0;
  if (crowds || (stretches > 1 && span.size() * element_bytes < kLeastStraight * stretches))
    return transpose_by_strips(task, part, reading, planes);
  if (stretches == 1) return transpose_straight(task, span, written.begin, to, planes);
  for_each_stretch(*part.sets[d], span, [&](const planning::Coordinates& first, Index length) {
    transpose_straight(task, {first[kPosition], first[kPosition] + length}, first[kTarget], to,
                       planes);
  });
}

void Worker::point_at(const Task& task, Range span, const Offsets& offsets,
                      const std::byte** starts) const {
  const auto* const lines =
      reinterpret_cast<const SourceLine*>(lists_) + (span.begin - task.tile.span.begin);
  for (Index n = 0; n < span.size(); ++n) starts[n] = lines[n].start + offsets[lines[n].part];
}

void Worker::transpose_straight(const Task& task, Range span, Index first_written, const Plane& to,
                                const Planes& planes) {
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  const int d = transform.orientation.target_along;
  const Index element_bytes = transform.target.element_bytes();
  std::byte* const start = to.data + to.offset(d, {0, first_written});

  // The kernel takes all the columns that lie alike in every part: mostly those of the tile.
  auto* const columns = reinterpret_cast<Columns*>(segments_);
  size_t count = 0;
  Index width = 0;
  Offsets origin = {};
  const auto turn = [&](const Offsets& next) {
    using Walk = Transposition::Walk;
    const Walk walk = task.tile.lines.size() <= kMostColdLines ? Walk::source : Walk::target;
    const Index lead = !is_far(task)          ? 0
                       : walk == Walk::target ? span.size()
                                              : lines_ahead(span.size(), width, element_bytes);
    point_at(task, span, origin, line_starts_);
    point_at(task, {span.begin, span.begin + lead}, next, line_starts_ + span.size());
    kernels_.transpose({.lines = {line_starts_, static_cast<size_t>(span.size())},
                        .columns = {columns, std::exchange(count, 0)},
                        .element_bytes = element_bytes,
                        .to_pitch = to.stride[1 - d],
                        .walk = walk,
                        .conjugate = group.arithmetic->scalars.conjugate,
                        .upcoming = lead > 0 ? line_starts_ + lead : nullptr});
    width = 0;
  };
  for_each_stretch(*group.lines, task.tile.lines,
                   [&](const planning::Coordinates& at, Index length) {
                     const Offsets offsets = offsets_of(task, planes, at);
                     std::optional<Index> from;
                     bool is_alike = count > 0;
                     for (size_t n = 0; n < task.parts.size() && is_alike; ++n) {
                       if (planes[n].data == nullptr) continue;
                       is_alike = from.value_or(offsets[n] - origin[n]) == offsets[n] - origin[n];
                       from = offsets[n] - origin[n];
                     }
                     if (!is_alike) {
                       if (count > 0) turn(offsets);
                       origin = offsets;
                       from = 0;
                     }
                     columns[count++] = {from.value_or(0), start + to.offset(1 - d, at), length};
                     width += length;
                   });
  turn(origin);
}

void Worker::transpose_by_strips(const Task& task, Selection strip, Reading reading,
                                 const Planes& planes) {
  const Group& group = *task.tile.group;
  const int d = group.transform->orientation.target_along;
  const Index element_bytes = group.transform->target.element_bytes();
  const Range span = strip.positions[d];
  const Index height = span.size();
  const Index line_bytes = height * element_bytes;
  const bool packs = task.packed != nullptr;
  std::byte* room = task.packed;
  // An odd number of cache lines, so that the strip's lines do not compete for the cache's sets.
  const Index pitch =
      line_bytes < 4 * kCacheLine ? line_bytes : round_up(line_bytes, kCacheLine) | kCacheLine;
  const auto turn = [&](const planning::Coordinates& at, Index width,
                        const planning::Coordinates& next) {
    const Index lead = lines_ahead(height, width, element_bytes);
    point_at(task, span, offsets_of(task, planes, at), line_starts_);
    point_at(task, {span.begin, span.begin + lead}, offsets_of(task, planes, next),
             line_starts_ + height);
    strip.positions[1 - d] = {at[kPosition], at[kPosition] + width};
    std::byte* const packed = std::exchange(room, room + (packs ? width * line_bytes : 0));
    Plane to =
        Plane::packed(packs && task.neighbour < 0 ? packed : strip_, strip, d, element_bytes);
    if (!packs && width * pitch <= tile_bytes_) to.stride[1 - d] = pitch;
    const Columns all = {0, to.data, width};
    kernels_.transpose({.lines = {line_starts_, static_cast<size_t>(height)},
                        .columns = {&all, 1},
                        .element_bytes = element_bytes,
                        .to_pitch = to.stride[1 - d],
                        .walk = Transposition::Walk::source,
                        .upcoming = is_far(task) ? line_starts_ + lead : nullptr});
    if (!packs) return write_kept(group, strip, to, From::strip);
    if (task.neighbour >= 0) kernels_.stream(packed, strip_, width * line_bytes);
  };

  // Each strip waits until the next is known, which it prefetches.
  const Index unit = std::max<Index>(kLeastBite / element_bytes, 1);
  const Index bite = packs ? kPackedBite : group.transform->large ? kLargeBite : kLeastBite;
  const Index most = std::max(kStripBytes / line_bytes / unit, bite / kLeastBite) * unit;
  planning::Coordinates waiting = {};
  Index waiting_width = 0;
  const auto cut = [&](const planning::Coordinates& start, Index length) {
    for (Index done = 0; done < length;) {
      const planning::Coordinates next = advanced(start, done);
      if (waiting_width > 0) turn(waiting, waiting_width, next);
      waiting = next;
      // A narrow rest would not fill a vector.
      done += waiting_width = length - done < most + unit / 2 ? length - done : most;
    }
  };
  if (reading == Reading::in_place) {
    for_each_stretch(*group.lines, task.tile.lines, cut);
  } else {
    cut({0, 0, task.tile.lines.begin}, task.tile.lines.size());
  }
  turn(waiting, waiting_width, waiting);
}

}  // namespace relayout::runtime
