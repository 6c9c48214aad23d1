#include <numeric>
#include <relayout/array.hpp>

#include "base/fail.hpp"
#include "planning/layout/index_list.hpp"
#include "runtime/binding/storage.hpp"
#include "runtime/binding/view.hpp"

namespace relayout {

using planning::kCols;
using planning::kRows;

void RawView::for_each_part(Index element_bytes,
                            const std::function<void(const Part&)>& visit) const {
  detail::for_each_part(*this, element_bytes, {}, visit);
}

void detail::for_each_part(const RawView& view, Index element_bytes, const Transform& transform,
                           const std::function<void(const RawView::Part&)>& visit) {
  const Layout& layout = view.layout;
  const int rank = view.rank;
  layout.validate();
  const runtime::Share share(layout, rank, element_bytes);
  runtime::Storage storage(share);
  storage.bind(view);
  const planning::Cells& cells = storage.owned().cells;
  std::vector<std::vector<Index>> indices(layout.distribution().axes.size());
  for (size_t n = 0; n < cells.size() && layout.distribution().halo.any(); ++n) {
    const runtime::Patch& patch = storage.patches()[n];
    planning::Holdings parts;
    append_holdings(layout, cells[n], rank, planning::Zone::both, parts,
                    planning::rim_part(transform));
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
  }
  if (layout.distribution().halo.any()) return;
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
  const auto count = [&](const std::array<Index, kMaxAxes>& shape) {
    Index elements = 1;
    for (int d = 0; d < distribution.axis_count(); ++d) {
      if (__builtin_mul_overflow(elements, shape[d], &elements)) throw std::bad_array_new_length();
    }
    return elements;
  };
  Footprint result;
  for (size_t n = 0; n < owned.numbers.size(); ++n) {
    result.boxes.emplace_back(owned.numbers[n], count(distribution.shape_of_box(owned.cells[n])));
    if (__builtin_add_overflow(result.elements, result.boxes.back().second, &result.elements))
      throw std::bad_array_new_length();
  }
  if (owned.cells.empty() || !owned.numbers.empty()) return result;
  const Index array_elements = count(owned.local_shape);
  if (distribution.axis_count() > 2 || distribution.halo.any() || distribution.list)
    return {array_elements, {}};
  for (const planning::Cell& cell : owned.cells)
    result.elements += distribution.axes[kRows].class_size(cell[kRows]) *
                       distribution.axes[kCols].class_size(cell[kCols]);
  if (result.elements != array_elements) result.blocks = layout.blocks(rank);
  return result;
}

bool detail::has_holes(const Layout& layout, int rank) {
  const runtime::Share share(layout, rank, 1);
  const planning::OwnedCells& owned = share.owned();
  if (layout.has_numbered_boxes()) return share.element_count() < footprint(layout, rank).elements;
  // A rank with only empty blocks has a local array all the same.
  const auto shape = std::span(owned.local_shape).first(layout.axis_count());
  return static_cast<double>(share.element_count()) <
         std::accumulate(shape.begin(), shape.end(), 1.0, std::multiplies());
}

}  // namespace relayout
