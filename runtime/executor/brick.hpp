#pragma once

#include "runtime/executor/tile_lines.hpp"
#include "runtime/kernels/nest.hpp"

namespace relayout::runtime {

/// Stretches that are this long on both sides at once need no reordering in the cache.
constexpr Index kLeastUnscattered = 512;

/// Memory that holds a brick. Its lists are by axis of the target.
struct Volume {
  std::byte* data;
  Index element_bytes;
  std::array<Coordinate, kMaxAxes> coordinate = {};
  std::array<Index, kMaxAxes> origin = {};  ///< The coordinates of `data`.
  std::array<Index, kMaxAxes> stride = {};
};

/// A tile of an array or a piece of it, on all axes of the target.
class Brick {
 public:
  /// `plane` is what it has of each plane.
  Brick(const Tile& tile, const Selection& plane)
      : products_(tile.group->products()), orientation_(tile.group->orientation()) {
    const Stack* const stack = tile.group->stack;
    const auto stacked =
        stack != nullptr ? stack->positions(tile.layer) : std::array<Range, Stack::kMost>();
    for (int n = 0; n < products_.axis_count; ++n) {
      const int d = orientation_.axes[n];
      sets_[d] = n < 2 ? plane.sets[n] : stack->sets[n - 2];
      positions_[d] = n < 2 ? plane.positions[n] : stacked[n - 2];
    }
  }

  Volume in_cell(const Binding& binding, Coordinate side, int cell) const {
    const Storage& storage = binding.storage(side);
    const Patch& patch = storage.patches()[cell];
    Volume volume = {patch.data, storage.element_bytes()};
    volume.coordinate.fill(side);
    for (int d = 0; d < products_.axis_count; ++d) {
      volume.origin[d] = patch.local[products_.own_axis(side, d)].begin;
      volume.stride[d] = patch.stride[products_.own_axis(side, d)];
    }
    return volume;
  }

  /// A volume that is only read may be made from constant data.
  Volume packed(const std::byte* data, const Permutation& order, Index element_bytes) const {
    Volume volume = {const_cast<std::byte*>(data), element_bytes};
    volume.coordinate.fill(kPosition);
    Index step = element_bytes;
    for (const int d : std::span(order).first(products_.axis_count)) {
      volume.origin[d] = positions_[d].begin;
      volume.stride[d] = std::exchange(step, step * positions_[d].size());
    }
    return volume;
  }

  /// Its first element, if a volume has it in this order and without a gap. Otherwise null.
  std::byte* start_if_packed(const Volume& volume, const Permutation& order) const {
    Index offset = 0;
    Index step = volume.element_bytes;
    for (const int d : std::span(order).first(products_.axis_count)) {
      if (sets_[d]->listing) return nullptr;
      const Range local = sets_[d]->span(volume.coordinate[d], positions_[d]);
      if (local.size() != positions_[d].size() || (local.size() > 1 && volume.stride[d] != step))
        return nullptr;
      offset += (local.begin - volume.origin[d]) * volume.stride[d];
      step *= local.size();
    }
    return volume.data + offset;
  }

  /// True if the two sides' orders part before a stretch is long.
  bool is_scattered() const {
    auto from = orientation_.source_order.begin();
    Index bytes = products_.target.element_bytes();
    for (const int d : orientation_.target_order) {
      if (positions_[d].size() <= 1) continue;
      while (positions_[*from].size() <= 1) ++from;
      if (*from++ != d) return bytes < kLeastUnscattered;
      bytes *= positions_[d].size();
    }
    return false;
  }

  /// Calls `visit(nest)` for each product of a run of every axis. A nest takes one list whole.
  template <class Visit>
  void for_each_nest(const Volume& from, const Volume& to, Visit visit) const {
    descend(Nest(from.data, to.data, {from.element_bytes, to.element_bytes}), from, to,
            products_.axis_count - 1, visit);
  }

 private:
  template <class Visit>
  void descend(const Nest& outer, const Volume& from, const Volume& to, int level,
               Visit& visit) const {
    const int d = orientation_.target_order[level];
    const Coordinate read = from.coordinate[d];
    const Coordinate written = to.coordinate[d];
    const auto take = [&](const Run& run) {
      Nest nest = outer;
      nest.shift((run.start[read] - from.origin[d]) * from.stride[d],
                 (run.start[written] - to.origin[d]) * to.stride[d]);
      nest.add({run.length, from.stride[d], to.stride[d]});
      nest.add({run.count, run.stride[read] * from.stride[d], run.stride[written] * to.stride[d]});
      level == 0 ? visit(nest) : descend(nest, from, to, level - 1, visit);
    };
    const bool both_packed = read == kPosition && written == kPosition;
    if (const IndexSet& set = *sets_[d]; set.listing && !both_packed && !outer.has_list()) {
      Nest nest = outer;
      nest.set_list({.reads = listed_side(set, read, from.origin[d], from.stride[d]),
                     .writes = listed_side(set, written, to.origin[d], to.stride[d]),
                     .begin = positions_[d].begin,
                     .end = positions_[d].end,
                     .size = set.size});
      return level == 0 ? visit(nest) : descend(nest, from, to, level - 1, visit);
    }
    (both_packed ? IndexSet::identity() : *sets_[d]).for_each_unordered(positions_[d], take);
  }

  const Products& products_;
  const Orientation& orientation_;
  std::array<const IndexSet*, kMaxAxes> sets_ = {};
  std::array<Range, kMaxAxes> positions_ = {};
};

}  // namespace relayout::runtime
