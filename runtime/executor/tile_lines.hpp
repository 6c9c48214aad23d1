#pragma once

#include "runtime/executor/plane.hpp"
#include "runtime/executor/task.hpp"

// Ways through the lines of a tile, for the worker's files.

namespace relayout::runtime {

using planning::kPosition;
using planning::Run;

/// A strip stays in the first-level cache.
constexpr Index kStripBytes = Index{16} << 10;

/// A tile as a selection of its own. Along a merged tile, positions are the target's local indices.
inline Selection whole_tile(const Task& task) {
  const Group& group = *task.tile.group;
  if (!group.merged) return task.piece(0);
  const int d = task.along();
  Selection selection;
  selection.sets[d] = &IndexSet::identity();
  selection.sets[1 - d] = group.lines;
  selection.positions[d] = task.tile.span;
  selection.positions[1 - d] = task.tile.lines;
  return selection;
}

/// Calls `visit(first index, length)` for each stretch at these positions.
template <class Visit>
void for_each_stretch(const IndexSet& set, Range positions, Visit visit) {
  set.for_each(positions, [&](const Run& run) {
    planning::Coordinates start = run.start;
    for (Index k = 0; k < run.count; ++k) {
      visit(start, run.length);
      for (size_t c = 0; c < start.size(); ++c) start[c] += run.stride[c];
    }
  });
}

inline planning::Coordinates advanced(planning::Coordinates at, Index steps) {
  return {at[0] + steps, at[1] + steps, at[2] + steps};
}

/// Calls `visit(index)` for each index at these positions.
template <class Visit>
void for_each_index(const IndexSet& set, Range positions, Visit visit) {
  for_each_stretch(set, positions, [&](const planning::Coordinates& first, Index length) {
    for (Index n = 0; n < length; ++n) visit(advanced(first, n));
  });
}

/// Calls `visit(lines)` for each strip.
template <class Visit>
void for_each_strip(Range lines, Index line_bytes, Visit visit) {
  const Index width = std::max<Index>(kStripBytes / line_bytes, 1);
  for (Index line = lines.begin; line < lines.end; line += width)
    visit(Range{line, std::min(line + width, lines.end)});
}

/// Whether stretches of this mean size are gathered faster by a `Shuffler`, which must be compiled.
inline bool suits_shuffling(const Kernels& kernels, Index element_bytes, Index stretch,
                            Selection selection, int d) {
  constexpr Index kLeastLines = 8;
  constexpr Index kLeastLineBytes = 4 * kCacheLine;
  return kernels.shuffle != nullptr && element_bytes % 4 == 0 &&
         stretch * element_bytes < kernels.shuffle_lanes * 4 &&
         selection.positions[1 - d].size() >= kLeastLines &&
         selection.positions[d].size() * element_bytes >= kLeastLineBytes;
}

/// A line of a plane as a source for `Kernels::shuffle`. `span` is about the bytes read of it.
inline ShuffleSource shuffle_source(const Plane& from, int d, const planning::Coordinates& line,
                                    Index span) {
  return {from.data + from.offset(1 - d, line), prefetch_distance(span, from.stride[1 - d])};
}

}  // namespace relayout::runtime
