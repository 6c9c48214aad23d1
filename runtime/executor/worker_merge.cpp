// Writing each line of a tile once, from the pieces that interleave along it.

#include <algorithm>
#include <optional>

#include "runtime/executor/mover.hpp"
#include "runtime/executor/tile_lines.hpp"

namespace relayout::runtime {

static_assert(sizeof(Strand) <= sizeof(Segment) && kMostParts <= kMostSources);

bool Worker::is_plain_copy(const Group& group) const {
  const LocalTransform& transform = *group.transform;
  return group.arithmetic->kernel == kernels_.copy &&
         planes_of(transform, kTarget, group.target_cell)
             .is_plain(transform.orientation.target_along);
}

std::span<const Strand> Worker::list_strands(const Task& task, const Planes& planes) {
  const int d = task.tile.group->transform->orientation.target_along;
  // Each part's strands are in order already, so they are merged in from behind.
  auto* const strands = reinterpret_cast<Strand*>(lists_);
  auto* const fresh = reinterpret_cast<Strand*>(segments_);
  Index count = 0;
  for (Index n = 0; n < std::ssize(task.parts); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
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

void Worker::weave(const Task& task, const Planes& planes) {
  constexpr Index kLead = 4;
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  const int d = transform.orientation.target_along;
  const std::span<const Strand> strands = list_strands(task, planes);
  const Plane to = planes_of(transform, kTarget, group.target_cell).whole();
  std::byte* const start = to.data + to.offset(d, {0, task.tile.span.begin});
  const WeaveKernel kernel =
      group.arithmetic->scalars.stream ? kernels_.weave : kernels_.weave_cached;
  std::array<const std::byte*, kMostParts> sources = {};
  for_each_index(*group.lines, task.tile.lines, [&](const planning::Coordinates& line) {
    for (size_t n = 0; n < task.parts.size(); ++n)
      sources[n] = planes[n].data + planes[n].offset(1 - d, line);
    // The partial cache lines at the ends are read before they are written.
    const Index later = to.offset(1 - d, line) + kLead * to.stride[1 - d];
    prefetch(start, later);
    prefetch(start, later + task.tile.span.size() * to.stride[d] - 1);
    kernel(strands, sources.data(), start + to.offset(1 - d, line));
  });
}

bool Worker::merge_shuffled(const Task& task, const Planes& planes) {
  const Group& group = *task.tile.group;
  const int d = group.transform->orientation.target_along;
  const Index element_bytes = group.transform->target.element_bytes();
  Selection strip = whole_tile(task);
  Plane gathered = Plane::packed(strip_, strip, d, element_bytes);
  const Index line_bytes = gathered.stride[1 - d];
  if (line_bytes + kStripBytes + kCacheLine > tile_bytes_ ||
      !suits_shuffling(kernels_, element_bytes, group.stretch, strip, d)) {
    return false;
  }
  const Shuffler::Subject subject = {&group, task.tile.span.begin, task.tile.span.end};
  if (!merge_shuffler_.knows(subject))
    merge_shuffler_.compile(subject, list_strands(task, planes), kernels_.shuffle_lanes);
  if (merge_shuffler_.steps().empty()) return false;

  std::array<ShuffleSource, kMostParts> sources = {};
  const auto point_at = [&](const planning::Coordinates& line) {
    for (size_t n = 0; n < task.parts.size(); ++n) {
      sources[n] =
          shuffle_source(planes[n], d, line, std::min(line_bytes, planes[n].stride[1 - d]));
    }
    return sources.data();
  };
  if (group.arithmetic->scalars.stream && is_plain_copy(group)) {
    const Plane to = planes_of(*group.transform, kTarget, group.target_cell).whole();
    std::byte* const start = to.data + to.offset(d, {0, task.tile.span.begin});
    for_each_index(*group.lines, task.tile.lines, [&](const planning::Coordinates& line) {
      kernels_.shuffle_through(merge_shuffler_.steps(), point_at(line), strip_,
                               {start + to.offset(1 - d, line), static_cast<size_t>(line_bytes)});
    });
    return true;
  }
  for_each_strip(task.tile.lines, line_bytes, [&](Range lines) {
    std::byte* next = strip_;
    for_each_index(*group.lines, lines, [&](const planning::Coordinates& line) {
      kernels_.shuffle(merge_shuffler_.steps(), point_at(line),
                       std::exchange(next, next + line_bytes));
    });
    strip.positions[1 - d] = lines;
    gathered.origin[1 - d] = lines.begin;
    write(group, strip, gathered, From::strip);
  });
  return true;
}

void Worker::merge(const Task& task, const Planes& planes) {
  if (merge_shuffled(task, planes)) return;
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  const int d = transform.orientation.target_along;
  const Index element_bytes = transform.target.element_bytes();
  Selection strip = whole_tile(task);
  Plane gathered = Plane::packed(strip_, strip, d, element_bytes);
  gathered.coordinate[d] = kTarget;

  std::array<std::optional<Mover>, kMostParts> movers;
  auto* list = reinterpret_cast<Segment*>(lists_);
  size_t count = 0;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    if (piece.elements() == 0) continue;
    list +=
        movers[count++].emplace(piece, d, planes[n], gathered, element_bytes, list).segment_count();
  }
  for_each_strip(task.tile.lines, gathered.stride[1 - d], [&](Range lines) {
    for (std::optional<Mover>& mover : std::span(movers).first(count)) {
      mover->rewind_to(lines.begin);
      mover->move(lines, kernels_.copy, plain_copy(transform));
    }
    strip.positions[1 - d] = lines;
    gathered.origin[1 - d] = lines.begin;
    write(group, strip, gathered, From::strip);
  });
}

Worker::Planes Worker::sources(const Task& task) {
  Planes planes;
  std::byte* spare = staging_;
  for (size_t n = 0; n < task.parts.size(); ++n) {
    const Selection piece = task.tile.piece(task.parts[n]);
    if (piece.elements() > 0) planes[n] = source(task, n, piece, Reading::in_place, spare);
  }
  return planes;
}

}  // namespace relayout::runtime
