#include <numeric>
#include <relayout/array.hpp>

#include "base/fail.hpp"
#include "planning/layout/index_list.hpp"
#include "runtime/binding/storage.hpp"

namespace relayout {

using planning::kCols;
using planning::kRows;

void RawView::for_each_part(Index element_bytes,
                            const std::function<void(const Part&)>& visit) const {
  layout.validate();
  const runtime::Share share(layout, rank, element_bytes);
  runtime::Storage storage(share);
  storage.bind(*this);
  const planning::Cells& cells = storage.owned().cells;
  std::vector<std::vector<Index>> indices(layout.distribution().axes.size());
  if (layout.distribution().halo.any() && !cells.empty()) {
    const runtime::Patch& patch = storage.patches()[0];
    planning::Holdings parts;
    append_holdings(layout, cells[0], rank, planning::Zone::both, parts);
    for (const planning::Holding& part : parts) {
      Index offset = 0;
      for (int d = 0; d < patch.axes; ++d) {
        const planning::HeldAxis axis(layout, part, d);
        offset += (axis.local(axis.range.begin) - patch.local[d].begin) * patch.stride[d];
        indices[d].resize(axis.range.size());
        std::iota(indices[d].begin(), indices[d].end(), axis.range.begin);
      }
      visit({patch.data + offset, {patch.stride, indices.size()}, indices});
    }
    return;
  }
  int cell = 0;
  for (Index n = 0; n < std::ssize(storage.patches()); ++n) {
    if (cell + 1 < std::ssize(cells) && storage.tiling(cell + 1).first == n) ++cell;
    const runtime::Patch& patch = storage.patches()[n];
    if (patch.empty()) continue;
    for (int d = 0; d < patch.axes; ++d) {
      const planning::Window part = planning::window(layout, d);
      indices[d].clear();
      if (layout.distribution().list && layout.distribution().list->axis == d) {
        indices[d] = layout.local_indices(rank, d);
        continue;
      }
      for (Index local = patch.local[d].begin; local < patch.local[d].end; ++local) {
        indices[d].push_back(part.index_of(cells[cell][d], planning::LocalIndex(local)));
      }
    }
    visit({patch.data, {patch.stride, indices.size()}, indices});
  }
}

detail::Footprint detail::footprint(const Layout& layout, int rank) {
  // A faulty layout has no cells. Its fault is reported when the matrix is used, on every rank.
  const planning::Distribution& distribution = layout.distribution();
  const planning::OwnedCells owned(distribution, rank);
  Index array_elements = owned.cells.empty() ? 0 : 1;
  for (int d = 0; d < distribution.axis_count(); ++d) {
    if (__builtin_mul_overflow(array_elements, owned.local_shape[d], &array_elements))
      throw std::bad_array_new_length();
  }
  if (distribution.axis_count() > 2 || distribution.halo.any() || distribution.list)
    return {array_elements, {}};
  Footprint result;
  for (const planning::Cell& cell : owned.cells)
    result.elements += distribution.axes[kRows].class_size(cell[kRows]) *
                       distribution.axes[kCols].class_size(cell[kCols]);
  if (result.elements != array_elements) result.blocks = layout.blocks(rank);
  return result;
}

bool detail::has_holes(const Layout& layout, int rank) {
  const runtime::Share share(layout, rank, 1);
  const planning::OwnedCells& owned = share.owned();
  const auto shape = std::span(owned.local_shape).first(layout.axis_count());
  if (std::ranges::count(shape, 0) > 0) return false;
  // A rank with only empty blocks has a local array all the same.
  if (owned.cells.empty() || planning::has_window(layout) || !owned.fill_their_array()) return true;
  for (int d = 0; d < std::ssize(shape) && layout.distribution().halo.any(); ++d) {
    if (share.local_range(owned.cells[0], d).size() != shape[d]) return true;
  }
  return false;
}

}  // namespace relayout
