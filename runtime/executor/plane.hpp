#pragma once

#include "runtime/schedule/local_transform.hpp"

namespace relayout::runtime {

using planning::Coordinate;

/// Memory that holds elements of a selection. Dimensions are the target's.
struct Plane {
  std::byte* data = nullptr;
  std::array<Coordinate, 2> coordinate = {planning::kPosition, planning::kPosition};
  std::array<Index, 2> origin = {};  ///< The coordinates of `data`.
  std::array<Index, 2> stride = {};  ///< In bytes.

  Index offset(int d, const planning::Coordinates& at) const {
    return (at[coordinate[d]] - origin[d]) * stride[d];
  }

  /// A selection packed line after line, with lines along dimension `d`. A plane that is only
  /// read may be made from constant data.
  static Plane packed(const std::byte* data, const Selection& selection, int d,
                      Index element_bytes) {
    Plane plane = {const_cast<std::byte*>(data)};
    plane.origin = {selection.positions[kRows].begin, selection.positions[kCols].begin};
    plane.stride[d] = element_bytes;
    plane.stride[1 - d] = selection.positions[d].size() * element_bytes;
    return plane;
  }
};

/// One cell of a member's source or target.
class CellPlanes {
 public:
  CellPlanes(const LocalTransform& transform, Coordinate side, int cell)
      : storage_(side == planning::kSource ? transform.source : transform.target),
        tiling_(storage_.tiling(cell)),
        op_(side == planning::kSource ? transform.op : Op::identity),
        side_(side),
        cell_(cell) {}

  /// True if it is one plane whose elements are adjacent along dimension `d`.
  bool is_plain(int d) const {
    return !tiling_.tiled() && whole().stride[d] == storage_.element_bytes();
  }
  Plane whole() const { return plane(storage_.patches()[tiling_.first]); }

  /// Calls `visit(plane, selection)` for each patch, with the part of the selection that it
  /// holds.
  template <class Visit>
  void for_each(const Selection& selection, Visit visit) const {
    if (!tiling_.tiled()) return visit(whole(), selection);
    const std::array touched = {touched_intervals(selection, kRows),
                                touched_intervals(selection, kCols)};
    for (Index n = touched[kCols].begin; n < touched[kCols].end; ++n) {
      for (Index m = touched[kRows].begin; m < touched[kRows].end; ++m) {
        const Patch& patch =
            storage_.patches()[tiling_.first + n * tiling_.intervals[kRows].size() + m];
        Selection part = selection;
        for (const int d : {kRows, kCols}) {
          const Range inside = part.sets[d]->positions_in(side_, patch.local[own(d)]);
          part.positions[d] = {std::max(part.positions[d].begin, inside.begin),
                               std::min(part.positions[d].end, inside.end)};
        }
        if (!part.positions[kRows].empty() && !part.positions[kCols].empty())
          visit(plane(patch), part);
      }
    }
  }

 private:
  /// Between the target's dimensions and the storage's own.
  int own(int d) const { return planning::source_dimension(op_, d); }

  Plane plane(const Patch& patch) const {
    return {patch.data,
            {side_, side_},
            {patch.local[own(kRows)].begin, patch.local[own(kCols)].begin},
            {patch.stride[own(kRows)], patch.stride[own(kCols)]}};
  }

  Range touched_intervals(const Selection& selection, int own_dimension) const {
    const int d = own(own_dimension);
    const auto interval = [&](Index position) {
      return storage_.layout().distribution().axes[own_dimension].find_local(
                 storage_.owned().cells[cell_][own_dimension],
                 selection.sets[d]->at(side_, planning::SetPosition(position))) -
             tiling_.intervals[own_dimension].begin;
    };
    return {interval(selection.positions[d].begin), interval(selection.positions[d].end - 1) + 1};
  }

  const Storage& storage_;
  Storage::Tiling tiling_;
  Op op_;
  Coordinate side_;
  int cell_;
};

}  // namespace relayout::runtime
