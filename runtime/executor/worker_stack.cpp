// The tiles of arrays, which have more axes than a plane.

#include <cstring>

#include "runtime/executor/tile_lines.hpp"
#include "runtime/kernels/nest.hpp"

namespace relayout::runtime {
namespace {

/// Stretches that are this long on both sides at once need no reordering in the cache.
constexpr Index kLeastUnscattered = 512;

/// Memory that holds a brick. Its lists are by axis of the target.
struct Volume {
  std::byte* data;
  Coordinate coordinate;
  std::array<Index, kMaxAxes> origin = {};  ///< The coordinates of `data`.
  std::array<Index, kMaxAxes> stride = {};
};

/// The piece of a tile that has one part, on all axes of the target.
class Brick {
 public:
  explicit Brick(const Task& task) : transform_(*task.tile.group->transform) {
    const Stack& stack = *task.tile.group->stack;
    const Selection plane = task.tile.piece(task.parts.front());
    const auto stacked = stack.positions(task.tile.layer);
    for (int n = 0; n < transform_.axis_count; ++n) {
      const int d = transform_.orientation.axes[n];
      sets_[d] = n < 2 ? plane.sets[n] : stack.sets[n - 2];
      positions_[d] = n < 2 ? plane.positions[n] : stacked[n - 2];
    }
  }

  Volume in_cell(Coordinate side, int cell) const {
    const Patch& patch = (side == kSource ? transform_.source : transform_.target).patches()[cell];
    Volume volume = {patch.data, side};
    for (int d = 0; d < transform_.axis_count; ++d) {
      volume.origin[d] = patch.local[own_axis(transform_, side, d)].begin;
      volume.stride[d] = patch.stride[own_axis(transform_, side, d)];
    }
    return volume;
  }

  /// A volume that is only read may be made from constant data.
  Volume packed(const std::byte* data, const Permutation& order) const {
    Volume volume = {const_cast<std::byte*>(data), kPosition};
    Index step = transform_.target.element_bytes();
    for (const int d : std::span(order).first(transform_.axis_count)) {
      volume.origin[d] = positions_[d].begin;
      volume.stride[d] = std::exchange(step, step * positions_[d].size());
    }
    return volume;
  }

  /// True if the two sides' orders part before a stretch is long.
  bool is_scattered() const {
    const Orientation& orientation = transform_.orientation;
    auto from = orientation.source_order.begin();
    Index bytes = transform_.target.element_bytes();
    for (const int d : orientation.target_order) {
      if (positions_[d].size() <= 1) continue;
      while (positions_[*from].size() <= 1) ++from;
      if (*from++ != d) return bytes < kLeastUnscattered;
      bytes *= positions_[d].size();
    }
    return false;
  }

  /// An order in which the target finds stretches, and into which vectors can transpose: the
  /// target's first axes, and then the others as the source has them, where short ones fuse.
  Permutation turned_order() const {
    const Orientation& orientation = transform_.orientation;
    const auto sources = std::span(orientation.source_order).first(transform_.axis_count);
    const int first =
        *std::ranges::find_if(sources, [&](int d) { return positions_[d].size() > 1; });
    Permutation order = orientation.target_order;
    auto rest = order.begin();
    Index bytes = transform_.target.element_bytes();
    for (; *rest != first && bytes < kLeastUnscattered / 2; ++rest)
      bytes *= positions_[*rest].size();
    if (bytes < kLeastUnscattered / 2) return order;
    const auto leading = std::span(orientation.target_order).first(rest - order.begin());
    std::ranges::copy_if(sources, rest, [&](int d) { return std::ranges::count(leading, d) == 0; });
    return order;
  }

  /// Calls `visit(nest)` for each product of a run of every axis.
  template <class Visit>
  void for_each_nest(const Volume& from, const Volume& to, Visit visit) const {
    descend(Nest(from.data, to.data, transform_.target.element_bytes()), from, to,
            transform_.axis_count - 1, visit);
  }

 private:
  template <class Visit>
  void descend(const Nest& outer, const Volume& from, const Volume& to, int level,
               Visit& visit) const {
    const int d = transform_.orientation.target_order[level];
    const auto take = [&](const Run& run) {
      Nest nest = outer;
      nest.shift((run.start[from.coordinate] - from.origin[d]) * from.stride[d],
                 (run.start[to.coordinate] - to.origin[d]) * to.stride[d]);
      nest.add({run.length, from.stride[d], to.stride[d]});
      nest.add({run.count, run.stride[from.coordinate] * from.stride[d],
                run.stride[to.coordinate] * to.stride[d]});
      level == 0 ? visit(nest) : descend(nest, from, to, level - 1, visit);
    };
    const bool both_packed = from.coordinate == kPosition && to.coordinate == kPosition;
    (both_packed ? IndexSet::identity() : *sets_[d]).for_each_unordered(positions_[d], take);
  }

  const LocalTransform& transform_;
  std::array<const IndexSet*, kMaxAxes> sets_ = {};
  std::array<Range, kMaxAxes> positions_ = {};
};

}  // namespace

void Worker::run_planes(Task& plane, std::span<const Range> positions, int level) {
  if (level < 0) {
    run_plane(plane);
    for (size_t n = 0; n < plane.parts.size(); ++n) {
      if (plane.parts[n].stream == kLocal) continue;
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

void Worker::run_brick(const Task& task) {
  const Group& group = *task.tile.group;
  const LocalTransform& transform = *group.transform;
  const Orientation& orientation = transform.orientation;
  const Part& part = task.parts.front();
  const Brick brick(task);
  const auto move = [&](const Volume& from, const Volume& to, MoveKernel kernel,
                        const Scalars& scalars) {
    const std::span lines(line_starts_, kernel == kernels_.copy ? line_limit_ : 0);
    brick.for_each_nest(from, to, [&](Nest& nest) { nest.run(kernel, scalars, lines); });
    return to;
  };
  const auto pack_into = [&](std::byte* to) {
    return move(brick.in_cell(kSource, part.source_cell),
                brick.packed(to, orientation.source_order), kernels_.copy, plain_copy(transform));
  };
  if (task.packed != nullptr) {
    const Index bytes = task.tile.piece_bytes(part);
    pack_into(task.shared && transform.large ? strip_ : task.packed);
    if (task.shared && transform.large) kernels_.overwrite(task.packed, strip_, bytes);
    return;
  }
  if (transform.kernel == nullptr) return;
  const Volume target = brick.in_cell(kTarget, group.target_cell);
  Scalars scalars = transform.scalars;
  scalars.prefetch = transform.cold_source;
  Volume from = target;
  if (transform.reads_source) {
    // Memory is read in the source's order and written in the target's. Only the cache sees both.
    const bool reorders = transform.large && brick.is_scattered();
    from = part.stream != kLocal ? brick.packed(task.received[0], orientation.source_order)
           : reorders            ? pack_into(staging_)
                                 : brick.in_cell(kSource, part.source_cell);
    if (reorders) {
      if (part.stream != kLocal)
        from.data =
            static_cast<std::byte*>(std::memcpy(staging_, from.data, task.tile.piece_bytes(part)));
      from = move(from, brick.packed(strip_, brick.turned_order()), kernels_.copy, {});
      scalars.prefetch = false;
    }
  }
  move(from, target, transform.kernel, scalars);
}

}  // namespace relayout::runtime
