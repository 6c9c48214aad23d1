#include "bindings/c/views.hpp"

#include <fmt/ranges.h>

#include "runtime/ranks/first_fault.hpp"
#include "runtime/schedule/strided_block.hpp"

namespace relayout::c {
namespace {

void check_room(const relayout_view_t& given, std::span<const Index> needed) {
  if (given.shape == nullptr || std::ranges::count(needed, 0) > 0) return;
  if (given.axes != std::ssize(needed))
    refuse("an array has {} axes; it needs {}", given.axes, needed.size());
  const std::span room(given.shape, needed.size());
  if (!std::ranges::equal(room, needed, std::greater_equal()))
    refuse("an array is {}; it must be at least {}", fmt::join(room, "x"), fmt::join(needed, "x"));
}

}  // namespace

std::shared_ptr<std::vector<BlockView<void>>> Side::new_list() {
  // A request may still have the last one.
  if (list_.use_count() != 1) list_ = std::make_shared<std::vector<BlockView<void>>>();
  list_->clear();
  return list_;
}

RawView Side::view(const relayout_view_t& given) {
  RawView view = {layout_, rank_, given.data, given.leading_dimension, order_of(given.order)};
  if (given.blocks == nullptr) {
    if (given.shape != nullptr) {
      if (!local_shape_) local_shape_ = layout_.local_shape(rank_);
      check_room(given, *local_shape_);
      if (given.axes != layout_.axis_count()) return view;  // The rank holds nothing.
    }
    if (given.strides != nullptr) view.stride_count = layout_.axis_count();
    std::copy_n(given.strides, view.stride_count, view.strides.begin());
    return view;
  }
  if (!blocks_) blocks_ = layout_.blocks(rank_);
  if (given.block_count != std::ssize(*blocks_))
    refuse("a list has {} blocks; it needs {}", given.block_count, blocks_->size());
  const auto places = new_list();
  for (Index n = 0; n < given.block_count; ++n) {
    const relayout_view_t one = view_at(given.blocks, n);
    const Block& block = (*blocks_)[n];
    check_room(one, std::array{block.size.rows, block.size.cols});
    // A block outside the window needs no memory.
    if (one.data == nullptr) continue;
    if (one.strides == nullptr) {
      places->push_back(
          {block.row, block.col, one.data, one.leading_dimension, order_of(one.order)});
    } else {
      places->push_back({block.row, block.col, one.data, one.strides[0],
                         static_cast<Order>(runtime::kStridedBlock)});
      places->push_back({.leading_dimension = one.strides[1]});
    }
  }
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
