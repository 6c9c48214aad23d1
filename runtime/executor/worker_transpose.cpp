// Writing a tile whose source runs the other way.

#include "runtime/executor/tile_lines.hpp"

namespace relayout::runtime {
namespace {

/// What a strip takes of each source line at least. Memory gives less than this slowly.
constexpr Index kLeastBite = 2 * kCacheLine;
/// How many source lines ahead to prefetch, beyond those of one square of vectors.
constexpr Index kLead = 32;

/// More lines than this are written faster one after the other, unless they are in a near cache.
constexpr Index kMostColdLines = 8;

/// A line of a piece, without its offset across the target's lines.
struct SourceLine {
  const std::byte* start;
  Index part;
};

}  // namespace

void Worker::list_source_lines(const Task& task, Reading reading, Planes& planes) {
  const Group& group = *task.tile.group;
  const int d = group.transform->orientation.target_along;
  const Coordinate along = group.merged ? kTarget : kPosition;
  auto* const lines = reinterpret_cast<SourceLine*>(lists_);
  if (group.merged && group.transform->is_irregular())
    std::fill_n(lines, task.tile.span.size(), SourceLine{nullptr, 0});
  std::byte* spare = staging_;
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

void Worker::transpose_lines(const Task& task, Range span, Reading reading, const Planes& planes) {
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  const int d = transform.orientation.target_along;
  const Index element_bytes = transform.target.element_bytes();
  const bool by_stretch = reading == Reading::in_place;
  const Index height = span.size();
  Selection strip = whole_tile(task);
  strip.positions[d] = span;

  // A plain copy into the cache needs no strip.
  const CellPlanes cell = planes_of(transform, kTarget, group.target_cell);
  const Range written = strip.sets[d]->span(kTarget, strip.positions[d]);
  // Short stretches of lines that are whole pages apart would all wait in one of the cache's sets.
  const auto crowds = [&] {
    return transform.large && transform.is_irregular() && cell.whole().stride[1 - d] % 4096 == 0;
  };
  const bool straight = by_stretch && !group.arithmetic->scalars.stream &&
                        group.arithmetic->unscaled &&
                        (!transform.large || kLeastBite / element_bytes <= kMostColdLines) &&
                        cell.is_plain(d) && transform.cover(strip) == LocalTransform::Cover::all &&
                        !strip.sets[d]->listing && written.size() == height && !crowds();

  const auto* const lines =
      reinterpret_cast<const SourceLine*>(lists_) + (span.begin - task.tile.span.begin);
  const auto point_at = [&](const planning::Coordinates& at, Index count,
                            const std::byte** starts) {
    std::array<Index, kMostParts> offsets;
    for (size_t n = 0; n < task.parts.size(); ++n) offsets[n] = planes[n].offset(1 - d, at);
    for (Index n = 0; n < count; ++n) starts[n] = lines[n].start + offsets[lines[n].part];
  };
  // An odd number of cache lines, so that the strip's lines do not compete for the cache's sets.
  const Index pitch = height * element_bytes < 4 * kCacheLine
                          ? height * element_bytes
                          : round_up(height * element_bytes, kCacheLine) | kCacheLine;
  const Index lead = std::min(kLead + kCacheLine / element_bytes, height);
  const bool prefetch =
      transform.cold_source || task.parts.size() > 1 || task.parts[0].package != kLocal;
  const auto turn = [&](const planning::Coordinates& at, Index width,
                        const planning::Coordinates& next) {
    point_at(at, height, line_starts_);
    point_at(next, lead, line_starts_ + height);
    strip.positions[1 - d] = {at[kPosition], at[kPosition] + width};
    Plane to = straight ? cell.whole() : Plane::packed(strip_, strip, d, element_bytes);
    if (!straight && width * pitch <= tile_bytes_) to.stride[1 - d] = pitch;
    kernels_.transpose(
        {.lines = {line_starts_, static_cast<size_t>(height)},
         .offset = 0,
         .width = width,
         .element_bytes = element_bytes,
         .to =
             straight ? to.data + to.offset(d, {0, written.begin}) + to.offset(1 - d, at) : strip_,
         .to_pitch = to.stride[1 - d],
         .upcoming = prefetch ? line_starts_ + lead : nullptr,
         .conjugate = straight && group.arithmetic->scalars.conjugate});
    if (!straight) write_kept(group, strip, to, From::strip);
  };

  // Each strip waits until the next is known, which it prefetches.
  const Index unit = std::max<Index>(kLeastBite / element_bytes, 1);
  const Index most = std::max<Index>(kStripBytes / (height * element_bytes) / unit, 1) * unit;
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
  if (by_stretch) {
    for_each_stretch(*group.lines, task.tile.lines, cut);
  } else {
    cut({0, 0, task.tile.lines.begin}, task.tile.lines.size());
  }
  turn(waiting, waiting_width, waiting);
}

}  // namespace relayout::runtime
