// Writing a tile whose source runs the other way.

#include <optional>

#include "runtime/executor/tile_lines.hpp"
#include "runtime/executor/worker.hpp"

namespace relayout::runtime {
namespace {

/// What a strip takes of each source line at least. Memory gives less than this slowly.
constexpr Index kLeastBite = 2 * kCacheLine;
/// The same for a large matrix. There it is worth a strip that outgrows the nearest cache.
constexpr Index kLargeBite = 8 * kCacheLine;

/// A line of a piece, without its offset across the target's lines.
struct SourceLine {
  const std::byte* start;
  Index part;
};

/// The fewest bytes of a target line. A shorter one is mostly partial cache lines.
constexpr Index kLeastStraight = 2 * kLeastStreamed;

/// So few lines of the target can be written side by side, even if they are in no cache.
constexpr Index kMostColdLines = 8;

static_assert(sizeof(Columns) <= sizeof(Segment));

/// False if the tile's source is in a near cache.
bool is_far(const Task& task) {
  return task.binding->cold_source || task.parts.size() > 1 || task.parts[0].package != kLocal;
}

/// How far ahead to prefetch, where so many elements are read of each source line.
Index lines_ahead(Index lines, Index width, Index element_bytes) {
  return std::min(
      lines, std::max(kPrefetchDistance / (width * element_bytes), kCacheLine / element_bytes));
}

/// For each part: where a line of the target begins within that part's source lines.
std::array<Index, kMostParts> offsets_of(const Task& task, std::span<const Plane> planes,
                                         const planning::Coordinates& line) {
  const int across = 1 - task.along();
  std::array<Index, kMostParts> offsets;
  for (size_t n = 0; n < task.parts.size(); ++n) offsets[n] = planes[n].offset(across, line);
  return offsets;
}

}  // namespace

Worker::Reading Worker::reading_to_transpose(const Task& task) {
  const Index stretches = task.group().lines->stretches(task.tile.lines);
  const Index bytes = task.tile.lines.size() * task.products().target.element_bytes();
  return stretches == 1 || bytes >= kLeastBite * stretches ? Reading::in_place : Reading::staged;
}

template <class Visit>
void Worker::for_each_listed_span(const Task& task, Visit visit) {
  const int d = task.along();
  const Range span = task.tile.span;
  const Coordinate along = task.group().merged ? kTarget : kPosition;
  const bool has_gaps = task.group().merged && task.products().is_irregular();
  const std::span lines(reinterpret_cast<SourceLine*>(lists_), span.size());
  if (has_gaps) std::ranges::fill(lines, SourceLine{nullptr, 0});
  std::byte* spare = staging_;
  const Reading reading = reading_to_transpose(task);
  Planes planes;
  for (Index n = 0; n < std::ssize(task.parts); ++n) {
    const Selection piece = task.piece(n);
    if (piece.elements() == 0) continue;
    const Plane& from = planes[n] = source(task, n, piece, reading, spare);
    for_each_stretch(*piece.sets[d], piece.positions[d],
                     [&](const planning::Coordinates& first, Index length) {
                       const std::byte* start = from.data + from.offset(d, first);
                       SourceLine* entry = &lines[first[along] - span.begin];
                       for (Index i = 0; i < length; ++i)
                         entry[i] = {start + i * from.stride[d], n};
                     });
  }
  if (!has_gaps) return visit(span, planes);
  const auto is_there = [](const SourceLine& line) { return line.start != nullptr; };
  const auto place = [&](auto line) { return span.begin + (line - lines.begin()); };
  for (auto first = lines.begin();
       (first = std::find_if(first, lines.end(), is_there)) != lines.end();) {
    const auto last = std::find_if_not(first, lines.end(), is_there);
    visit(Range{place(std::exchange(first, last)), place(last)}, planes);
  }
}

bool Worker::can_transpose(const Task& task) {
  // A single row or column is a strided copy.
  return wire_line(task.group()) != task.along() && task.tile.span.size() > 1 &&
         task.tile.lines.size() > 1;
}

bool Worker::can_transpose_straight(const Task& task) {
  if (!can_transpose(task) || !task.arithmetic().unscaled || task.arithmetic().scalars.stream)
    return false;
  const int d = task.along();
  const Selection whole = whole_tile(task);
  const CellPlanes cell = planes_of(task, kTarget);
  if (!cell.is_plain(d) || whole.sets[d]->listing ||
      reading_to_transpose(task) == Reading::staged ||
      task.products().cover(whole) != Products::Cover::all)
    return false;
  // Lines that are whole pages apart would all wait in one of the cache's sets.
  if (task.binding->large && cell.whole().stride[1 - d] % 4096 == 0) return false;
  const Range span = task.tile.span;
  return whole.sets[d]->span(kTarget, span).size() == span.size() ||
         span.size() * task.products().target.element_bytes() >=
             kLeastStraight * whole.sets[d]->stretches(span);
}

void Worker::transpose_straight(const Task& task) {
  const IndexSet& along = *whole_tile(task).sets[task.along()];
  for_each_listed_span(task, [&](Range span, const Planes& planes) {
    if (const Range written = along.span(kTarget, span); written.size() == span.size())
      return transpose_stretch(task, span, written.begin, planes);
    for_each_stretch(along, span, [&](const planning::Coordinates& first, Index length) {
      transpose_stretch(task, {first[kPosition], first[kPosition] + length}, first[kTarget],
                        planes);
    });
  });
}

void Worker::transpose_by_strips(const Task& task) {
  for_each_listed_span(
      task, [&](Range span, const Planes& planes) { transpose_strips(task, span, planes); });
}

void Worker::point_at(const Task& task, Range span, const Offsets& offsets,
                      const std::byte** starts) const {
  const auto* const lines =
      reinterpret_cast<const SourceLine*>(lists_) + (span.begin - task.tile.span.begin);
  for (Index n = 0; n < span.size(); ++n) starts[n] = lines[n].start + offsets[lines[n].part];
}

void Worker::transpose_stretch(const Task& task, Range span, Index first_written,
                               const Planes& planes) {
  const Group& group = task.group();
  const int d = task.along();
  const Index element_bytes = task.products().target.element_bytes();
  const Plane to = planes_of(task, kTarget).whole();
  std::byte* const start = to.data + to.offset(d, {0, first_written});

  // The kernel takes all the columns that lie alike in every part: mostly those of the tile.
  auto* const columns = reinterpret_cast<Columns*>(segments_);
  size_t count = 0;
  Index width = 0;
  Offsets origin = {};
  const auto transpose = [&](const Offsets& next) {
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
                        .conjugate = task.arithmetic().scalars.conjugate,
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
                       if (count > 0) transpose(offsets);
                       origin = offsets;
                       from = 0;
                     }
                     columns[count++] = {from.value_or(0), start + to.offset(1 - d, at), length};
                     width += length;
                   });
  transpose(origin);
}

void Worker::transpose_strips(const Task& task, Range span, const Planes& planes) {
  const int d = task.along();
  const Index element_bytes = task.products().target.element_bytes();
  Selection strip = whole_tile(task);
  strip.positions[d] = span;
  const Index height = span.size();
  const Index line_bytes = height * element_bytes;
  // An odd number of cache lines, so that the strip's lines do not compete for the cache's sets.
  const Index pitch =
      line_bytes < 4 * kCacheLine ? line_bytes : round_up(line_bytes, kCacheLine) | kCacheLine;
  const auto transpose = [&](const planning::Coordinates& at, Index width,
                             const planning::Coordinates& next) {
    const Index lead = lines_ahead(height, width, element_bytes);
    point_at(task, span, offsets_of(task, planes, at), line_starts_);
    point_at(task, {span.begin, span.begin + lead}, offsets_of(task, planes, next),
             line_starts_ + height);
    strip.positions[1 - d] = {at[kPosition], at[kPosition] + width};
    Plane to = Plane::packed(strip_, strip, d, element_bytes);
    if (width * pitch <= tile_bytes_) to.stride[1 - d] = pitch;
    const Columns all = {0, to.data, width};
    kernels_.transpose({.lines = {line_starts_, static_cast<size_t>(height)},
                        .columns = {&all, 1},
                        .element_bytes = element_bytes,
                        .to_pitch = to.stride[1 - d],
                        .walk = Transposition::Walk::source,
                        .upcoming = is_far(task) ? line_starts_ + lead : nullptr});
    write_kept(task, strip, to, From::strip);
  };

  // Each strip waits until the next is known, which it prefetches.
  const Index unit = std::max<Index>(kLeastBite / element_bytes, 1);
  const Index bite = task.binding->large ? kLargeBite : kLeastBite;
  const Index most = std::max(kStripBytes / line_bytes / unit, bite / kLeastBite) * unit;
  planning::Coordinates waiting = {};
  Index waiting_width = 0;
  const auto cut = [&](const planning::Coordinates& start, Index length) {
    for (Index done = 0; done < length;) {
      const planning::Coordinates next = advanced(start, done);
      if (waiting_width > 0) transpose(waiting, waiting_width, next);
      waiting = next;
      // A narrow rest would not fill a vector.
      done += waiting_width = length - done < most + unit / 2 ? length - done : most;
    }
  };
  if (reading_to_transpose(task) == Reading::in_place) {
    for_each_stretch(*task.group().lines, task.tile.lines, cut);
  } else {
    cut({0, 0, task.tile.lines.begin}, task.tile.lines.size());
  }
  transpose(waiting, waiting_width, waiting);
}

}  // namespace relayout::runtime
