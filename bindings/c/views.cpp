#include "bindings/c/views.hpp"

#include <fmt/ranges.h>

#include <numeric>

#include "base/warning.hpp"
#include "planning/layout/distribution.hpp"
#include "runtime/ranks/first_fault.hpp"

namespace relayout::c {
namespace {

using ByteStrides = std::array<Index, kMaxAxes>;

/// Checks a view's `shape` against the one that is needed, and gives its strides if it has any. An
/// array of one axis that is long enough serves for any shape, in the view's order.
std::optional<ByteStrides> strides_for(const relayout_view_t& given,
                                       std::span<const Index> needed) {
  const int axes = static_cast<int>(needed.size());
  const std::span room(given.shape, given.shape != nullptr ? std::max(given.axes, 0) : 0);
  const bool is_flat = room.size() == 1 && axes > 1 && given.leading_dimension == 0;
  if (given.shape != nullptr && std::ranges::count(needed, 0) > 0) return std::nullopt;
  if (is_flat) {
    if (static_cast<double>(room[0]) <
        std::accumulate(needed.begin(), needed.end(), 1.0, std::multiplies()))
      refuse("a flat array has {} elements; it needs {}", room[0], fmt::join(needed, "x"));
  } else if (given.shape != nullptr && given.axes != axes) {
    refuse("an array has {} axes; it needs {}", given.axes, axes);
  } else if (given.shape != nullptr && !std::ranges::equal(room, needed, std::greater_equal())) {
    refuse("an array is {}; it must be at least {}", fmt::join(room, "x"), fmt::join(needed, "x"));
  }
  if (given.strides == nullptr) return std::nullopt;
  ByteStrides strides = {};
  std::copy_n(given.strides, is_flat ? 0 : axes, strides.begin());
  auto step = static_cast<std::uint64_t>(given.strides[0]);
  for (int n = 0; n < axes && is_flat; ++n) {
    const int d = given.order == RELAYOUT_ROW_MAJOR ? axes - 1 - n : n;
    strides[d] = static_cast<Index>(std::exchange(step, step * needed[d]));
  }
  return strides;
}

/// A larger array is padded at its ends, which is seldom meant if it has a rim.
void warn_of_wider_rim(const relayout_view_t& given, std::span<const Index> needed) {
  const std::span room(given.shape, given.axes);
  // The last axis of a Fortran array of assumed size has no end.
  const auto fits = [](Index has, Index needs) { return has == needs || has == INT64_MAX; };
  if (room.size() != needed.size() || std::ranges::count(needed, 0) > 0 ||
      std::ranges::equal(room, needed, fits))
    return;
  warn_once(
      "an array is {}, but its box with the halo is {}. Its first element counts as the rim's "
      "first, so if its rim is wider than the layout's, inner cells are overwritten; pass the "
      "section that has the layout's rim",
      fmt::join(room, "x"), fmt::join(needed, "x"));
}

}  // namespace

std::shared_ptr<std::vector<BlockView<void>>> Side::new_list() {
  // A request may still have the last one.
  if (list_.use_count() != 1) list_ = std::make_shared<std::vector<BlockView<void>>>();
  list_->clear();
  return list_;
}

RawView Side::view_of_boxes(const relayout_view_t& given) {
  if (!boxes_) boxes_ = layout_.local_boxes(rank_);
  const bool is_one = given.blocks == nullptr;
  if (is_one ? boxes_->size() != 1 : boxes_->empty() && given.block_count == 0) return bare_view();
  if (!is_one && given.block_count != std::ssize(*boxes_))
    refuse("a list has {} boxes; it needs {}", given.block_count, boxes_->size());
  // A request may still have the last list.
  if (box_list_.use_count() != 1) box_list_ = std::make_shared<std::vector<RawBox>>();
  box_list_->resize(boxes_->size());
  for (size_t n = 0; n < boxes_->size(); ++n) {
    const LocalBox& box = (*boxes_)[n];
    try {
      const relayout_view_t one = is_one ? given : view_at(given.blocks, n);
      const std::optional<ByteStrides> strides = strides_for(one, box.shape);
      if (one.shape != nullptr && layout_.distribution().halo.has_rim())
        warn_of_wider_rim(one, box.shape);
      (*box_list_)[n] = {box.number,
                         one.data,
                         one.leading_dimension,
                         order_of(one.order),
                         strides ? static_cast<int>(box.shape.size()) : 0,
                         strides.value_or(ByteStrides())};
    } catch (const Error& error) {
      refuse("box {}: {}", counted(box.number), error.what());
    }
  }
  return {.layout = layout_, .rank = rank_, .boxes = box_list_};
}

RawView Side::view(const relayout_view_t& given) {
  if (layout_.distribution().owners->is_numbered()) return view_of_boxes(given);
  RawView view = {layout_, rank_, given.data, given.leading_dimension, order_of(given.order)};
  if (given.blocks == nullptr) {
    if (given.shape == nullptr && given.strides == nullptr) return view;
    if (!local_shape_) local_shape_ = layout_.local_shape(rank_);
    if (const std::optional<ByteStrides> strides = strides_for(given, *local_shape_)) {
      view.stride_count = layout_.axis_count();
      view.strides = *strides;
    }
    if (given.shape != nullptr && layout_.distribution().halo.has_rim())
      warn_of_wider_rim(given, *local_shape_);
    return view;
  }
  if (!blocks_) blocks_ = layout_.blocks(rank_);
  if (given.block_count != std::ssize(*blocks_))
    refuse("a list has {} blocks; it needs {}", given.block_count, blocks_->size());
  const auto places = new_list();
  if (stride_list_.use_count() != 1)
    stride_list_ = std::make_shared<std::vector<RawView::BlockStrides>>();
  stride_list_->clear();
  for (Index n = 0; n < given.block_count; ++n) {
    const relayout_view_t one = view_at(given.blocks, n);
    const Block& block = (*blocks_)[n];
    const auto strides = strides_for(one, std::array{block.size.rows, block.size.cols});
    // A block outside the window needs no memory.
    if (one.data == nullptr) continue;
    places->push_back({block.row, block.col, one.data, one.leading_dimension, order_of(one.order)});
    stride_list_->push_back(strides ? RawView::BlockStrides({(*strides)[0], (*strides)[1]})
                                    : std::nullopt);
  }
  view.block_strides = stride_list_;
  view.blocks = places;
  return view;
}

RawView single_view(const char* name, const Layout& layout, int rank,
                    const relayout_view_t* given) {
  const relayout_view_t view = view_at(given);
  Side side(layout, rank);
  try {
    // The call says what is wrong with a layout.
    return runtime::attempt([&] { layout.validate(); }) ? side.bare_view() : side.view(view);
  } catch (const Error& error) {
    refuse("{}: {}", name, error.what());
  }
}

void set_scalars(RawOperands& operands, ElementType type, const void* alpha, const void* beta) {
  using Kind = ElementType::Kind;
  operands.scaled = alpha != nullptr || beta != nullptr;
  // The execution refuses to scale what is no number.
  if (!operands.scaled || !type.scales()) return;
  operands.alpha = operands.beta = {};
  const auto set_one = [&](auto one) { std::memcpy(operands.alpha.data(), &one, sizeof(one)); };
  if (alpha != nullptr) {
    std::memcpy(operands.alpha.data(), alpha, type.bytes);
  } else if (type.kind == Kind::integer) {
    type.bytes == 4 ? set_one(std::int32_t{1}) : set_one(std::int64_t{1});
  } else {
    type.bytes == (type.kind == Kind::complex ? 8 : 4) ? set_one(1.0F) : set_one(1.0);
  }
  if (beta != nullptr) std::memcpy(operands.beta.data(), beta, type.bytes);
}

}  // namespace relayout::c
