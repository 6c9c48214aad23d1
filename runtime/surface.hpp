#pragma once

#include "runtime/share.hpp"

namespace relayout::runtime {

using planning::Coordinate;

/// Memory that holds elements of a selection. Dimensions are the target's.
struct Surface {
  std::byte* data = nullptr;
  std::array<Coordinate, 2> coordinate = {planning::kPosition, planning::kPosition};
  std::array<Index, 2> origin = {};  ///< The coordinates of `data`.
  std::array<Index, 2> stride = {};  ///< In bytes.

  Index offset(int d, const planning::Coordinates& at) const {
    return (at[coordinate[d]] - origin[d]) * stride[d];
  }

  /// A selection packed line after line, with lines along dimension `d`. A surface that is only
  /// read may be made from constant data.
  static Surface packed(const std::byte* data, const Selection& selection, int d,
                        Index element_bytes) {
    Surface surface = {const_cast<std::byte*>(data)};
    surface.origin = {selection.positions[kRows].begin, selection.positions[kCols].begin};
    surface.stride[d] = element_bytes;
    surface.stride[1 - d] = selection.positions[d].size() * element_bytes;
    return surface;
  }
};

/// One cell of a member's source or target.
class CellSurfaces {
 public:
  CellSurfaces(const Share& share, Coordinate side, int cell)
      : storage_(side == planning::kSource ? share.source : share.target),
        tiling_(storage_.tiling(cell)),
        op_(side == planning::kSource ? share.op : Op::identity),
        side_(side),
        cell_(cell) {}

  /// True if it is one surface whose elements are adjacent along dimension `d`.
  bool is_plain(int d) const {
    return !tiling_.tiled() && whole().stride[d] == storage_.element_bytes();
  }
  Surface whole() const { return surface(storage_.patches()[tiling_.first]); }

  /// Calls `visit(surface, selection)` for each patch, with the part of the selection that it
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
          const Range local = patch.local[own(d)];
          part.positions[d] = {
              std::max(part.positions[d].begin, part.sets[d]->position_of(side_, local.begin)),
              std::min(part.positions[d].end, part.sets[d]->position_of(side_, local.end))};
        }
        if (!part.positions[kRows].empty() && !part.positions[kCols].empty())
          visit(surface(patch), part);
      }
    }
  }

 private:
  /// Between the target's dimensions and the storage's own.
  int own(int d) const { return planning::source_dimension(op_, d); }

  Surface surface(const Patch& patch) const {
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
                 selection.sets[d]->at(side_, position)) -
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
