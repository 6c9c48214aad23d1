#include "runtime/schedule/storage.hpp"

#include <algorithm>
#include <cstring>

#include "base/fail.hpp"

namespace relayout::runtime {
namespace {

using planning::Axis;
using planning::Cell;
using planning::Interval;

/// An array of the caller's, checked.
struct Array {
  Array(void* pointer, Index leading_dimension, Order order, Extent size, Index element_bytes)
      : data(static_cast<std::byte*>(pointer)),
        along(order == Order::column_major ? kRows : kCols) {
    const Index length = along == kRows ? size.rows : size.cols;
    const Index lines = along == kRows ? size.cols : size.rows;
    if (leading_dimension == 0) leading_dimension = length;
    if (leading_dimension < length) {
      refuse("the leading dimension is {}; a {}x{} {}-major array needs at least {}",
             leading_dimension, size.rows, size.cols, along == kRows ? "column" : "row", length);
    }
    if (leading_dimension > (Index{1} << 62) / element_bytes / std::max<Index>(lines, 1)) {
      refuse("the leading dimension is {}, which overflows an address", leading_dimension);
    }
    if (data == nullptr)
      refuse("the pointer is null, but it must hold {}x{} elements", size.rows, size.cols);
    stride[along] = element_bytes;
    stride[1 - along] = leading_dimension * element_bytes;
  }

  /// Points a patch into the array, whose first element has these local indices.
  void attach(Patch& patch, std::array<Index, 2> origin) const {
    patch.data = data + (patch.local[kRows].begin - origin[kRows]) * stride[kRows] +
                 (patch.local[kCols].begin - origin[kCols]) * stride[kCols];
    patch.stride = stride;
    patch.along = along;
  }

  std::byte* data;
  int along;
  std::array<Index, 2> stride = {};
};

}  // namespace

Storage::Storage(Layout layout, int rank, Index element_bytes)
    : layout_(std::move(layout)),
      rank_(rank),
      element_bytes_(element_bytes),
      owned_(layout_.distribution(), rank) {
  cut_patches(false);
}

void Storage::cut_patches(bool by_block) {
  const auto& axes = layout_.distribution().axes;
  SmallVector<Tiling, 1> tilings;
  SmallVector<Patch, 1> patches;
  for (const Cell cell : owned_.cells) {
    Patch whole;
    for (const int d : {kRows, kCols})
      whole.local[d] = planning::window(layout_, d).local_range(cell[d]);
    Tiling& tiling = tilings.emplace_back(Tiling{std::ssize(patches)});
    if (!by_block || whole.empty()) {
      patches.push_back(whole);
      continue;
    }
    for (const int d : {kRows, kCols}) {
      tiling.intervals[d] = {axes[d].find_local(cell[d], whole.local[d].begin),
                             axes[d].find_local(cell[d], whole.local[d].end - 1) + 1};
    }
    const auto cut = [&](int d, Index n) {
      const Interval block = axes[d].interval(axes[d].nth_interval(cell[d], n));
      return Range{std::max(block.local, whole.local[d].begin),
                   std::min(block.local + block.end - block.begin, whole.local[d].end)};
    };
    for (Index n = tiling.intervals[kCols].begin; n < tiling.intervals[kCols].end; ++n) {
      for (Index m = tiling.intervals[kRows].begin; m < tiling.intervals[kRows].end; ++m) {
        patches.push_back({{cut(kRows, m), cut(kCols, n)}});
      }
    }
  }
  tilings_ = std::move(tilings);
  patches_ = std::move(patches);
  by_block_ = by_block;
}

void Storage::bind(const RawView& view) {
  // The cells of a general grid are single blocks already.
  const bool by_block = view.blocks && layout_.distribution().axes[kRows].is_cyclic();
  if (by_block != by_block_) cut_patches(by_block);
  if (view.blocks) {
    bind_blocks(*view.blocks);
  } else {
    bind_array(view);
  }
}

void Storage::bind_array(const RawView& view) {
  if (std::all_of(patches_.begin(), patches_.end(),
                  [](const Patch& patch) { return patch.empty(); }))
    return;
  const Array array(view.data, view.leading_dimension, view.order, owned_.local_size,
                    element_bytes_);
  for (size_t n = 0; n < patches_.size(); ++n) {
    const Cell cell = owned_.cells[n];
    if (patches_[n].empty()) continue;
    array.attach(patches_[n],
                 {-owned_.origin(kRows, cell[kRows]), -owned_.origin(kCols, cell[kCols])});
  }
}

Patch* Storage::find_patch(const BlockView<void>& block, const std::array<Interval, 2>& place) {
  const planning::Distribution& distribution = layout_.distribution();
  const Cell cell = {place[kRows].cls, place[kCols].cls};
  // Lists mostly come in the order of the cells.
  const bool is_next =
      last_cell_ + 1 < std::ssize(owned_.cells) && owned_.cells[last_cell_ + 1] == cell;
  const int found = last_cell_ = is_next ? last_cell_ + 1 : owned_.find(cell);
  if (found < 0 && distribution.owner(cell) != rank_)
    refuse("it belongs to rank {}", distribution.owner(cell));
  if (found < 0) return nullptr;
  const Tiling tiling = this->tiling(found);
  if (!tiling.tiled()) return patches_[tiling.first].empty() ? nullptr : &patches_[tiling.first];
  const Index m = block.row / distribution.axes[kRows].classes() - tiling.intervals[kRows].begin;
  const Index n = block.col / distribution.axes[kCols].classes() - tiling.intervals[kCols].begin;
  const Index height = tiling.intervals[kRows].size();
  if (m < 0 || n < 0 || m >= height || n >= tiling.intervals[kCols].size()) return nullptr;
  return &patches_[tiling.first + n * height + m];
}

void Storage::bind_blocks(std::span<const BlockView<void>> blocks) {
  const auto& [rows, cols] = layout_.distribution().axes;
  const Extent counts = {rows.interval_count(), cols.interval_count()};
  for (Patch& patch : patches_) patch.data = nullptr;
  for (const BlockView<void>& block : blocks) {
    try {
      if (block.row < 0 || block.col < 0 || block.row >= counts.rows || block.col >= counts.cols) {
        refuse("the layout has {}x{} blocks", counts.rows, counts.cols);
      }
      const std::array place = {rows.interval(block.row), cols.interval(block.col)};
      Patch* patch = find_patch(block, place);
      if (patch == nullptr) continue;
      if (patch->data != nullptr) refuse("it is listed twice");
      const Extent size = {place[kRows].end - place[kRows].begin,
                           place[kCols].end - place[kCols].begin};
      Array(block.data, block.leading_dimension, block.order, size, element_bytes_)
          .attach(*patch, {place[kRows].local, place[kCols].local});
    } catch (const Error& error) {
      refuse("block ({}, {}): {}", block.row, block.col, error.what());
    }
  }
  for (size_t n = 0; n < tilings_.size(); ++n) {
    const Index end = n + 1 < tilings_.size() ? tilings_[n + 1].first : std::ssize(patches_);
    for (Index p = tilings_[n].first; p < end; ++p) {
      const Patch& patch = patches_[p];
      if (patch.empty() || patch.data != nullptr) continue;
      refuse("block ({}, {}) is this rank's, but is not in the list",
             rows.find(rows.global(owned_.cells[n][kRows],
                                   planning::LocalIndex(patch.local[kRows].begin))),
             cols.find(cols.global(owned_.cells[n][kCols],
                                   planning::LocalIndex(patch.local[kCols].begin))));
    }
  }
}

void Storage::copy_aside() {
  if (copy_.size() > 0) return;
  Index elements = 0;
  for (const Patch& patch : patches_)
    elements += patch.local[kRows].size() * patch.local[kCols].size();
  copy_.reserve(elements * element_bytes_);
  std::byte* next = copy_.data();
  for (Patch& patch : patches_) {
    if (patch.empty()) continue;
    const int across = 1 - patch.along;
    const Index line_bytes = patch.local[patch.along].size() * element_bytes_;
    const std::byte* original = std::exchange(patch.data, next);
    for (Index line = 0; line < patch.local[across].size(); ++line, next += line_bytes) {
      std::memcpy(next, original + line * patch.stride[across], line_bytes);
    }
    patch.stride[across] = line_bytes;
  }
}

Index Storage::memory_bytes() const {
  return static_cast<Index>(patches_.size() * sizeof(Patch) +
                            tilings_.size() * (sizeof(Tiling) + sizeof(Cell))) +
         layout_.distribution().owners->memory_bytes();
}

}  // namespace relayout::runtime
