#include "runtime/binding/storage.hpp"

#include <algorithm>

#include "base/fail.hpp"
#include "base/warning.hpp"
#include "runtime/kernels/nest.hpp"
#include "runtime/schedule/orientation.hpp"

namespace relayout::runtime {
namespace {

using planning::Axis;
using planning::Cell;
using planning::Interval;

/// No array reaches further, so that addresses can be added.
constexpr Index kMostSpan = Index{1} << 59;

/// An array of the caller's, checked.
class LocalArray {
 public:
  LocalArray(void* pointer, std::span<const Index> shape)
      : data_(static_cast<std::byte*>(pointer)), shape_(shape) {}

  /// Takes the strides, or else the order, of a `RawView` or a `RawBox`.
  template <class Raw>
  void set_form(const Raw& raw, Index element_bytes) {
    raw.stride_count != 0 ? set_strides(raw.stride_count, raw.strides.data(), element_bytes)
                          : set_order(raw.leading_dimension, raw.order, element_bytes);
  }

  void set_order(Index leading_dimension, Order order, Index element_bytes) {
    const int axes = static_cast<int>(shape_.size());
    const bool by_columns = order == Order::column_major;
    const int fastest = by_columns ? 0 : axes - 1;
    along_ = by_columns ? kRows : kCols;
    if (leading_dimension == 0) leading_dimension = shape_[fastest];
    if (leading_dimension < shape_[fastest]) {
      refuse("the leading dimension is {}; a {} {}-major array needs at least {}",
             leading_dimension, planning::shape_text(shape_), by_columns ? "column" : "row",
             shape_[fastest]);
    }
    Index step = element_bytes;
    for (int n = 0; n < axes; ++n) {
      const int d = by_columns ? n : axes - 1 - n;
      stride_[d] = step;
      if (__builtin_mul_overflow(step, n == 0 ? leading_dimension : shape_[d], &step) ||
          step > 8 * kMostSpan)
        refuse("the leading dimension is {}, which overflows an address", leading_dimension);
    }
    require_memory();
  }

  void set_strides(int count, const Index* strides, Index element_bytes) {
    if (count != std::ssize(shape_))
      refuse("there are {} strides; the array has {} axes", count, shape_.size());
    for (size_t d = 0; d < shape_.size(); ++d) {
      stride_[d] = strides[d];
      if (stride_[d] > kMostSpan / shape_[d] || stride_[d] < -kMostSpan / shape_[d])
        refuse("the stride of axis {} is {} bytes, which overflows an address", counted(d),
               stride_[d]);
      if (stride_[d] != 0 && std::abs(stride_[d]) < element_bytes && shape_[d] > 1) {
        warn_once(
            "an array has a stride of {} bytes and elements of {}, which then overlap; were its "
            "strides counted in elements? They must be in bytes",
            stride_[d], element_bytes);
      }
    }
    // Equal strides come with an axis of one element, which is then the faster.
    const auto slowness = [&](int d) { return std::pair(std::abs(stride_[d]), shape_[d]); };
    along_ = shape_.size() > 1 && slowness(kCols) < slowness(kRows) ? kCols : kRows;
    require_memory();
  }

  /// Points a patch into the array, whose first element has the local indices `origin(axis)`.
  template <class Origin>
  void attach(Patch& patch, Origin origin) const {
    Index offset = 0;
    for (int d = 0; d < patch.axes; ++d) {
      offset += (patch.local[d].begin - origin(d)) * stride_[d];
      patch.stride[d] = stride_[d];
    }
    patch.data = data_ + offset;
    patch.along = shape_.size() > 1 ? along_ : kRows;
  }

 private:
  void require_memory() const {
    if (data_ == nullptr)
      refuse("the pointer is null or the array absent, but it must hold {} elements",
             planning::shape_text(shape_));
  }

  std::byte* data_;
  std::span<const Index> shape_;
  int along_ = kRows;
  std::array<Index, kMaxAxes> stride_ = {};
};

}  // namespace

Storage::Storage(const Share& share) : share_(share), element_bytes_(share.element_bytes()) {
  cut_patches(share.is_joined() ? Cut::whole : Cut::by_cell);
}

Range Storage::joined_range(int d) const {
  Range all;
  for (const auto own : owned().classes[d]) {
    const Range part = planning::window(layout(), d).local_range(own.number);
    all = {all.begin + part.begin, all.end + part.end};
  }
  return all;
}

void Storage::cut_patches(Cut cut) {
  const auto& axes = layout().distribution().axes;
  const int count = layout().distribution().axis_count();
  SmallVector<Tiling, 1> tilings;
  SmallVector<Range, 2> ranges;
  for (int d = 0; d < count && cut == Cut::whole && !owned().cells.empty(); ++d)
    ranges.push_back(joined_range(d));
  for (size_t place = 0; place < owned().cells.size() && cut != Cut::whole; ++place) {
    const Cell& cell = owned().cells[place];
    Tiling& tiling = tilings.emplace_back(Tiling{std::ssize(ranges) / count});
    for (int d = 0; d < count; ++d) ranges.push_back(share_.local_range(place, d));
    const std::array whole = {ranges.end()[-2], ranges.back()};
    if (cut == Cut::by_cell || whole[kRows].empty() || whole[kCols].empty()) continue;
    ranges.resize(ranges.size() - 2);
    for (const int d : {kRows, kCols}) {
      tiling.intervals[d] = {axes[d].find_local(cell[d], whole[d].begin),
                             axes[d].find_local(cell[d], whole[d].end - 1) + 1};
    }
    const auto part = [&](int d, Index n) {
      const Interval block = axes[d].interval(axes[d].nth_interval(cell[d], n));
      return intersection(Range{block.local, block.local + block.end - block.begin}, whole[d]);
    };
    for (Index n = tiling.intervals[kCols].begin; n < tiling.intervals[kCols].end; ++n) {
      for (Index m = tiling.intervals[kRows].begin; m < tiling.intervals[kRows].end; ++m)
        ranges.insert(ranges.end(), {part(kRows, m), part(kCols, n)});
    }
  }
  // Nothing changes until all memory is there.
  SmallVector<Index, 2> strides(ranges.size());
  SmallVector<Patch, 1> patches(ranges.size() / count);
  tilings_ = std::move(tilings);
  ranges_ = std::move(ranges);
  strides_ = std::move(strides);
  patches_ = std::move(patches);
  for (size_t n = 0; n < patches_.size(); ++n)
    patches_[n] = {.local = &ranges_[n * count], .stride = &strides_[n * count], .axes = count};
  cut_ = cut;
}

void Storage::bind(const RawView& view) {
  const planning::Axes& axes = layout().distribution().axes;
  if (layout().distribution().owners->is_numbered()) return bind_boxes(view);
  if (view.boxes) refuse("the layout has no numbered boxes, so it takes no list of them");
  if (view.blocks && axes.size() > 2)
    refuse("an array of {} axes needs one local array, not a list of blocks", axes.size());
  if (view.blocks && layout().distribution().halo.any())
    refuse("a layout with a halo needs one local array, not a list of blocks");
  if (view.blocks && layout().distribution().list)
    refuse("an index list needs one local array, not a list of blocks");
  // The cells of a general grid are single blocks already.
  const Cut cut = view.blocks && axes[kRows].is_cyclic() ? Cut::by_block
                  : !view.blocks && share_.is_joined()   ? Cut::whole
                                                         : Cut::by_cell;
  if (cut != cut_) cut_patches(cut);
  if (view.blocks) {
    bind_blocks(view);
  } else {
    bind_array(view);
  }
}

void Storage::bind_as(const Storage& other) {
  if (other.cut_ != cut_) cut_patches(other.cut_);
  std::copy(other.strides_.begin(), other.strides_.end(), strides_.begin());
  for (size_t n = 0; n < patches_.size(); ++n) {
    patches_[n].data = other.patches_[n].data;
    patches_[n].along = other.patches_[n].along;
  }
}

void Storage::bind_array(const RawView& view) {
  if (std::ranges::all_of(patches_, &Patch::empty)) return;
  LocalArray array(view.data, std::span(owned().local_shape).first(layout().axis_count()));
  array.set_form(view, element_bytes_);
  if (share_.is_joined()) return array.attach(patches_[0], [](int /*d*/) { return 0; });
  for (size_t n = 0; n < patches_.size(); ++n) {
    if (!patches_[n].empty())
      array.attach(patches_[n], [&](int d) { return -owned().origin(d, owned().cells[n][d]); });
  }
}

void Storage::bind_boxes(const RawView& view) {
  const std::span<const int> numbers = owned().numbers;
  if (view.blocks) refuse("numbered boxes need a list of boxes, not of blocks");
  for (Patch& patch : patches_) patch.data = nullptr;
  if (!view.boxes && numbers.size() == 1)
    return bind_box(0, {numbers[0], view.data, view.leading_dimension, view.order,
                        view.stride_count, view.strides});
  if (!view.boxes && !share_.empty())
    refuse("this rank has {} boxes, and needs an array for each", numbers.size());
  for (const RawBox& box : view.boxes ? *view.boxes : std::span<const RawBox>()) {
    const auto found = std::ranges::lower_bound(numbers, box.number);
    if (found == numbers.end() || *found != box.number)
      refuse("box {} is not one of rank {}'s", counted(Index{box.number}), share_.rank());
    bind_box(found - numbers.begin(), box);
  }
  for (size_t n = 0; n < patches_.size(); ++n) {
    if (!patches_[n].empty() && patches_[n].data == nullptr)
      refuse("box {} is this rank's, but is not in the list", counted(numbers[n]));
  }
}

void Storage::bind_box(size_t cell, const RawBox& box) try {
  Patch& patch = patches_[cell];
  if (patch.empty()) return;
  if (patch.data != nullptr) refuse("it is listed twice");
  const planning::Distribution& distribution = layout().distribution();
  const auto shape = distribution.shape_of_box(owned().cells[cell]);
  LocalArray array(box.data, std::span(shape).first(layout().axis_count()));
  array.set_form(box, element_bytes_);
  array.attach(patch, [&](int d) { return -distribution.halo.low[d]; });
} catch (const Error& error) {
  refuse("box {}: {}", counted(box.number), error.what());
}

void Storage::attach(int cell, std::byte* data, std::span<const Index> strides) {
  Patch& patch = patches_[cell];
  patch.data = data;
  std::copy_n(strides.begin(), patch.axes, patch.stride);
  patch.along = std::abs(strides[kCols]) < std::abs(strides[kRows]) ? kCols : kRows;
}

std::optional<RawView> Storage::joined_array() const {
  if (cut_ != Cut::whole || std::ranges::all_of(patches_, &Patch::empty)) return std::nullopt;
  const Patch& whole = patches_[0];
  RawView view = {.layout = layout(), .rank = share_.rank(), .stride_count = layout().axis_count()};
  Index offset = 0;
  for (int d = 0; d < view.stride_count; ++d)
    offset += whole.local[d].begin * (view.strides[d] = whole.stride[d]);
  view.data = whole.data - offset;
  return view;
}

std::uint64_t Storage::order_votes() const {
  std::uint64_t votes = 0;
  for (const Patch& patch : patches_) {
    if (patch.empty()) continue;
    if (patch.axes == 2) votes |= 1U << patch.along;
    for (int later = 1; later < patch.axes && patch.axes > 2; ++later) {
      for (int earlier = 0; earlier < later; ++earlier) {
        if (std::min(patch.local[earlier].size(), patch.local[later].size()) > 1 &&
            std::abs(patch.stride[later]) < std::abs(patch.stride[earlier]))
          votes |= pair_bit(earlier, later);
      }
    }
  }
  return votes;
}

void Storage::require_distinct(const RawView& view) const {
  if (!view.boxes && (view.stride_count == 0 || view.blocks)) return;
  const bool is_numbered = !owned().numbers.empty();
  for (size_t n = 0; n < patches_.size(); ++n) {
    const Patch& patch = patches_[n];
    if (patch.empty()) continue;
    const auto shape =
        is_numbered ? layout().distribution().shape_of_box(owned().cells[n]) : owned().local_shape;
    Index span = element_bytes_;
    for (const int d : patch.order()) {
      if (d >= patch.axes || shape[d] == 1) continue;
      if (std::abs(patch.stride[d]) < span) {
        refuse(
            "the stride of axis {} is {} bytes; it must pass the {} of the faster axes, or "
            "elements overlap. Strides are in bytes",
            counted(d), patch.stride[d], span);
      }
      span += (shape[d] - 1) * std::abs(patch.stride[d]);
    }
    // The patches of one local array have the same strides.
    if (!is_numbered) return;
  }
}

Patch* Storage::find_patch(const BlockView<void>& block, const std::array<Interval, 2>& place) {
  const planning::Distribution& distribution = layout().distribution();
  const Cell cell = {place[kRows].cls, place[kCols].cls};
  // Lists mostly come in the order of the cells.
  const bool is_next =
      last_cell_ + 1 < std::ssize(owned().cells) && owned().cells[last_cell_ + 1] == cell;
  const int found = last_cell_ = is_next ? last_cell_ + 1 : owned().find(cell);
  if (found < 0 && !distribution.owners->is_grid()) refuse("it is not this rank's box");
  if (found < 0 &&
      distribution.owner(cell) != distribution.owners->copies().original(share_.rank()))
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

void Storage::bind_blocks(const RawView& view) {
  const Axis& rows = layout().distribution().axes[kRows];
  const Axis& cols = layout().distribution().axes[kCols];
  const Extent counts = {rows.interval_count(), cols.interval_count()};
  for (Patch& patch : patches_) patch.data = nullptr;
  for (size_t next = 0; next < view.blocks->size(); ++next) {
    const BlockView<void>& block = (*view.blocks)[next];
    const RawView::BlockStrides strides =
        view.block_strides ? view.block_strides->at(next) : std::nullopt;
    try {
      if (block.row < 0 || block.col < 0 || block.row >= counts.rows || block.col >= counts.cols) {
        refuse("the layout has {}x{} blocks", counts.rows, counts.cols);
      }
      const std::array place = {rows.interval(block.row), cols.interval(block.col)};
      Patch* patch = find_patch(block, place);
      if (patch == nullptr) continue;
      if (patch->data != nullptr) refuse("it is listed twice");
      const std::array size = {place[kRows].end - place[kRows].begin,
                               place[kCols].end - place[kCols].begin};
      LocalArray array(block.data, size);
      strides ? array.set_strides(2, strides->data(), element_bytes_)
              : array.set_order(block.leading_dimension, block.order, element_bytes_);
      array.attach(*patch, [&](int d) { return place[d].local; });
    } catch (const Error& error) {
      refuse("block ({}, {}): {}", counted(block.row), counted(block.col), error.what());
    }
  }
  for (size_t n = 0; n < tilings_.size(); ++n) {
    const Index end = n + 1 < tilings_.size() ? tilings_[n + 1].first : std::ssize(patches_);
    for (Index p = tilings_[n].first; p < end; ++p) {
      const Patch& patch = patches_[p];
      if (patch.empty() || patch.data != nullptr) continue;
      const auto number = [&](const Axis& axis, int d) {
        const int cls = owned().cells[n][d];
        return axis.is_cyclic() ? axis.nth_interval(cls, axis.find_local(cls, patch.local[d].begin))
                                : cls;
      };
      refuse("block ({}, {}) is this rank's, but is not in the list", counted(number(rows, kRows)),
             counted(number(cols, kCols)));
    }
  }
}

void Storage::copy_aside() {
  Index elements = 0;
  for (const Patch& patch : patches_) elements += patch.elements();
  copy_ = Buffer(elements * element_bytes_);
  std::byte* next = copy_.data();
  for (Patch& patch : patches_) {
    if (patch.empty()) continue;
    Nest nest(std::exchange(patch.data, next), next, element_bytes_);
    Index step = element_bytes_;
    for (const int d : patch.order()) {
      if (d >= patch.axes) continue;
      nest.add({patch.local[d].size(), std::exchange(patch.stride[d], step), step});
      step *= patch.local[d].size();
    }
    nest.run(kernels().copy, {});
    next += step;
  }
}

Index Storage::memory_bytes() const {
  return static_cast<Index>(patches_.size() * sizeof(Patch) +
                            ranges_.size() * (sizeof(Range) + sizeof(Index)) +
                            tilings_.size() * sizeof(Tiling));
}

}  // namespace relayout::runtime
