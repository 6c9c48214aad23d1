#pragma once

#include <cstdlib>

#include "planning/layout/permutation.hpp"
#include "runtime/schedule/share.hpp"

namespace relayout::runtime {

/// A box of a cell that one pointer and a stride for each axis reach, cut to the layout's window.
/// Its lists belong to its `Storage`.
struct Patch {
  Range* local = nullptr;     ///< Its local indices in the cell's classes.
  Index* stride = nullptr;    ///< Bytes from one index to the next, by axis.
  std::byte* data = nullptr;  ///< Its first element.
  int axes = 2;
  int along = kRows;  ///< Of a matrix: the axis in which elements are nearest.

  bool empty() const { return elements() == 0; }
  Index elements() const {
    Index count = local[kRows].size() * local[kCols].size();
    for (int d = 2; d < axes; ++d) count *= local[d].size();
    return count;
  }
  /// The addresses from its lowest byte to one past its highest.
  Range bounds(Index element_bytes) const {
    const auto first = reinterpret_cast<std::intptr_t>(data);
    Range all = {first, first + element_bytes};
    for (int d = 0; d < axes; ++d)
      (stride[d] < 0 ? all.begin : all.end) += (local[d].size() - 1) * stride[d];
    return all;
  }
  /// Its axes, that with the shortest stride first.
  planning::Permutation order() const {
    planning::Permutation sorted = planning::kUnpermuted;
    for (int d = 1; d < axes; ++d) {
      for (int n = d; n > 0 && std::abs(stride[sorted[n]]) < std::abs(stride[sorted[n - 1]]); --n)
        std::swap(sorted[n], sorted[n - 1]);
    }
    return sorted;
  }
};

}  // namespace relayout::runtime
