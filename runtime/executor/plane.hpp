#pragma once

#include "runtime/binding/binding.hpp"
#include "runtime/kernels/listed.hpp"

namespace relayout::runtime {

/// Memory that holds elements of a selection.
struct Plane {
  std::byte* data = nullptr;
  std::array<Coordinate, 2> coordinate = {planning::kPosition, planning::kPosition};
  std::array<Index, 2> origin = {};  ///< The coordinates of `data`.
  std::array<Index, 2> stride = {};  ///< Bytes from one index to the next.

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

/// The indices of a listed set on one axis of some memory.
inline ListedSide listed_side(const IndexSet& set, Coordinate coordinate, Index origin,
                              Index stride) {
  const bool is_listed =
      coordinate != planning::kPosition && !set.listing->local[coordinate].empty();
  return {is_listed ? set.listing->local[coordinate].data() : nullptr, origin, stride};
}

/// One cell of a member's source or target. The plane of an array starts `shift` bytes in.
class CellPlanes {
 public:
  CellPlanes(const Binding& binding, const Orientation& orientation, Coordinate side, int cell,
             Index shift = 0)
      : storage_(binding.storage(side)),
        tiling_(storage_.tiling(cell)),
        own_{binding.products->own_axis(side, orientation.axes[kRows]),
             binding.products->own_axis(side, orientation.axes[kCols])},
        side_(side),
        cell_(cell),
        shift_(shift) {}

  /// True if it is one plane whose elements are adjacent along dimension `d`.
  bool is_plain(int d) const {
    return !tiling_.tiled() && !storage_.is_scattered() &&
           whole().stride[d] == storage_.element_bytes();
  }
  Plane whole() const { return patch(tiling_.first); }
  Plane patch(Index number) const { return plane(storage_.patches()[number]); }
  const Storage& storage() const { return storage_; }
  Coordinate side() const { return side_; }
  /// Maps a dimension of the plane to the storage's axis, and for a matrix back again.
  int own(int d) const { return own_[d]; }

  /// Calls `visit(plane, selection)` for each patch, with the part of the selection that it
  /// holds. The storage is not scattered.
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
          part.positions[d] = intersection(part.positions[d],
                                           part.sets[d]->positions_in(side_, patch.local[own(d)]));
        }
        if (!part.positions[kRows].empty() && !part.positions[kCols].empty())
          visit(plane(patch), part);
      }
    }
  }

 private:
  Plane plane(const Patch& patch) const {
    return {patch.data + shift_,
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
  std::array<int, 2> own_;
  Coordinate side_;
  int cell_;
  Index shift_;
};

}  // namespace relayout::runtime
