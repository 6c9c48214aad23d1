#include <relayout/matrix.hpp>

#include "runtime/schedule/storage.hpp"

namespace relayout {

using planning::kCols;
using planning::kRows;

void RawView::for_each_piece(Index element_bytes,
                             const std::function<void(const Piece&)>& visit) const {
  layout.validate();
  runtime::Storage storage(layout, rank, element_bytes);
  storage.bind(*this);
  const planning::Cells& cells = storage.owned().cells;
  std::array<std::vector<Index>, 2> indices;
  int cell = 0;
  for (Index n = 0; n < std::ssize(storage.patches()); ++n) {
    if (cell + 1 < std::ssize(cells) && storage.tiling(cell + 1).first == n) ++cell;
    const runtime::Patch& patch = storage.patches()[n];
    if (patch.empty()) continue;
    for (const int d : {kRows, kCols}) {
      const planning::Window part = planning::window(layout, d);
      indices[d].clear();
      for (Index local = patch.local[d].begin; local < patch.local[d].end; ++local) {
        indices[d].push_back(part.index_of(cells[cell][d], planning::LocalIndex(local)));
      }
    }
    visit({patch.data, patch.stride[kRows], patch.stride[kCols], indices[kRows], indices[kCols]});
  }
}

detail::Footprint detail::footprint(const Layout& layout, int rank) {
  // A faulty layout has no cells. Its fault is reported when the matrix is used, on every rank.
  const planning::Distribution& distribution = layout.distribution();
  const planning::OwnedCells owned(distribution, rank);
  Index array_elements = 0;
  if (__builtin_mul_overflow(owned.local_size.rows, owned.local_size.cols, &array_elements)) {
    throw std::bad_array_new_length();
  }
  Footprint result;
  for (const auto [row, col] : owned.cells) {
    result.elements +=
        distribution.axes[kRows].class_size(row) * distribution.axes[kCols].class_size(col);
  }
  if (result.elements != array_elements) result.blocks = layout.blocks(rank);
  return result;
}

}  // namespace relayout
