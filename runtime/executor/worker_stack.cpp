// The tiles of arrays whose planes are worked on one by one.

#include "runtime/executor/tile_lines.hpp"

namespace relayout::runtime {

void Worker::run_planes(Task& plane, std::span<const Range> positions, int level) {
  if (level < 0) {
    run_plane(plane);
    for (size_t n = 0; n < plane.parts.size(); ++n) {
      if (plane.parts[n].package == kLocal) continue;
      const Index bytes = plane.tile.piece_bytes(plane.parts[n]);
      if (plane.packed != nullptr) {
        plane.packed += bytes;
      } else {
        plane.received[n] += bytes;
      }
    }
    return;
  }
  const Group& group = *plane.tile.group;
  const LocalTransform& transform = *group.transform;
  // The cells of a group's parts have the same classes on the stacked axes, and one array.
  std::array<const Patch*, 2> patches = {};
  for (const Part& part : plane.parts) {
    if (part.source_cell >= 0 && transform.reads_source)
      patches[kSource] = &transform.source.patches()[part.source_cell];
  }
  if (group.target_cell >= 0) patches[kTarget] = &transform.target.patches()[group.target_cell];
  const std::array<Index, 2> outer = shifts_;
  for_each_index(*group.stack->sets[level], positions[level], [&](const planning::Coordinates& at) {
    for (const Coordinate side : {kSource, kTarget}) {
      const int d = own_axis(transform, side, transform.orientation.axes[2 + level]);
      if (patches[side] != nullptr)
        shifts_[side] =
            outer[side] + (at[side] - patches[side]->local[d].begin) * patches[side]->stride[d];
    }
    run_planes(plane, positions, level - 1);
  });
  shifts_ = outer;
}

}  // namespace relayout::runtime
