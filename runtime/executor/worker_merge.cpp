// Writing each line of a tile once, from the pieces that interleave along it.

#include "runtime/executor/tile_lines.hpp"
#include "runtime/executor/worker.hpp"

namespace relayout::runtime {

static_assert(sizeof(Strand) <= sizeof(Segment) && kMostParts <= kMostSources);

const Worker::Planes& Worker::sources(const Task& task) {
  if (sources_) return *sources_;
  Planes& planes = sources_.emplace();
  std::byte* spare = staging_;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.piece(n);
    if (piece.elements() > 0) planes[n] = source(task, n, piece, Reading::in_place, spare);
  }
  return planes;
}

bool Worker::streams_copies(const Task& task) const {
  return task.arithmetic().copies() && task.arithmetic().scalars.stream &&
         planes_of(task, kTarget).is_plain(task.along());
}

std::span<const Strand> Worker::list_strands(const Task& task) {
  const Planes& planes = sources(task);
  const int d = task.along();
  // Each part's strands are in order already, so they are merged in from behind.
  auto* const strands = reinterpret_cast<Strand*>(lists_);
  auto* const fresh = reinterpret_cast<Strand*>(segments_);
  Index count = 0;
  for (Index n = 0; n < std::ssize(task.parts); ++n) {
    const Selection piece = task.piece(n);
    const Plane& from = planes[n];
    Index added = 0;
    for_each_stretch(
        *piece.sets[d], piece.positions[d], [&](const planning::Coordinates& first, Index length) {
          fresh[added++] = {first[kTarget], from.offset(d, first), length * from.stride[d], n};
        });
    for (Index old = std::exchange(count, count + added); added > 0;) {
      Strand& last = strands[old + added - 1];
      last = old > 0 && strands[old - 1].to > fresh[added - 1].to ? strands[--old] : fresh[--added];
    }
  }
  return {strands, static_cast<size_t>(count)};
}

bool Worker::is_worth_merging(const Task& task) {
  // A target that is in the cache gains nothing from being written in order.
  return task.group().merged && task.parts.size() > 1 && task.binding->large;
}

bool Worker::can_weave(const Task& task) {
  return is_worth_merging(task) && streams_copies(task) &&
         task.group().stretch * task.products().target.element_bytes() >= kCacheLine;
}

void Worker::weave(const Task& task) {
  constexpr Index kLead = 4;
  const Group& group = task.group();
  const int d = task.along();
  const Planes& planes = sources(task);
  const std::span<const Strand> strands = list_strands(task);
  const Plane to = planes_of(task, kTarget).whole();
  std::byte* const start = to.data + to.offset(d, {0, task.tile.span.begin});
  std::array<const std::byte*, kMostParts> lines = {};
  for_each_index(*group.lines, task.tile.lines, [&](const planning::Coordinates& line) {
    for (size_t n = 0; n < task.parts.size(); ++n)
      lines[n] = planes[n].data + planes[n].offset(1 - d, line);
    // The partial cache lines at the ends are read before they are written.
    const Index later = to.offset(1 - d, line) + kLead * to.stride[1 - d];
    prefetch(start, later);
    prefetch(start, later + task.tile.span.size() * to.stride[d] - 1);
    kernels_.weave(strands, lines.data(), start + to.offset(1 - d, line));
  });
}

bool Worker::can_merge_shuffled(const Task& task) {
  const Index element_bytes = task.products().target.element_bytes();
  if (!is_worth_merging(task) ||
      task.tile.span.size() * element_bytes + kStripBytes + kCacheLine > tile_bytes_ ||
      !suits_shuffling(kernels_, element_bytes, task.group().stretch, whole_tile(task),
                       task.along()))
    return false;
  const Shuffler::Subject subject = {&task.group(), task.tile.span.begin, task.tile.span.end};
  if (!merge_shuffler_.knows(subject))
    merge_shuffler_.compile(subject, list_strands(task), kernels_.shuffle_lanes);
  return !merge_shuffler_.steps().empty();
}

void Worker::merge_shuffled(const Task& task) {
  const Group& group = task.group();
  const int d = task.along();
  const Planes& planes = sources(task);
  Selection strip = whole_tile(task);
  Plane gathered = Plane::packed(strip_, strip, d, task.products().target.element_bytes());
  const Index line_bytes = gathered.stride[1 - d];
  std::array<ShuffleSource, kMostParts> lines = {};
  const auto point_at = [&](const planning::Coordinates& line) {
    for (size_t n = 0; n < task.parts.size(); ++n) {
      lines[n] = shuffle_source(planes[n], d, line, std::min(line_bytes, planes[n].stride[1 - d]));
    }
    return lines.data();
  };
  if (streams_copies(task)) {
    const Plane to = planes_of(task, kTarget).whole();
    std::byte* const start = to.data + to.offset(d, {0, task.tile.span.begin});
    for_each_index(*group.lines, task.tile.lines, [&](const planning::Coordinates& line) {
      kernels_.shuffle_through(merge_shuffler_.steps(), point_at(line), strip_,
                               {start + to.offset(1 - d, line), static_cast<size_t>(line_bytes)});
    });
    return;
  }
  for_each_strip(task.tile.lines, line_bytes, [&](Range some) {
    std::byte* next = strip_;
    for_each_index(*group.lines, some, [&](const planning::Coordinates& line) {
      kernels_.shuffle(merge_shuffler_.steps(), point_at(line),
                       std::exchange(next, next + line_bytes));
    });
    strip.positions[1 - d] = some;
    gathered.origin[1 - d] = some.begin;
    write(task, strip, gathered, From::strip);
  });
}

}  // namespace relayout::runtime
