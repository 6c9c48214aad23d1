#pragma once

#include <optional>
#include <relayout/operands.hpp>

#include "bindings/c/arguments.hpp"

namespace relayout::c {

/// The source or the target of one transform, which makes views of a caller's memory.
class Side {
 public:
  Side(Layout layout, int rank) : layout_(std::move(layout)), rank_(rank) {}

  /// Throws `Error` for a view with too little room.
  RawView view(const relayout_view_t& given);
  /// An empty list, for the view that is being made.
  std::shared_ptr<std::vector<BlockView<void>>> new_list();
  RawView bare_view() const { return {layout_, rank_}; }

 private:
  RawView view_of_boxes(const relayout_view_t& given);

  Layout layout_;
  int rank_;
  // Made when they are first needed.
  std::optional<Shape> local_shape_;
  std::optional<std::vector<Block>> blocks_;
  std::shared_ptr<std::vector<BlockView<void>>> list_;
  std::optional<std::vector<LocalBox>> boxes_;
  std::shared_ptr<std::vector<RawView::BlockStrides>> stride_list_;
  std::shared_ptr<std::vector<RawBox>> box_list_;
};

/// Entry `n` of a list of views. Throws its fault.
inline relayout_view_t view_at(const relayout_view_t* list, size_t n = 0) {
  const relayout_view_t view = sized(list, "a view", static_cast<Index>(n));
  if (view.fault != nullptr) refuse("{}", view.fault);
  return view;
}

/// For a call without a plan. `name` starts its errors.
RawView single_view(const char* name, const Layout& layout, int rank, const relayout_view_t* given);

/// A null `alpha` is 1, and a null `beta` is 0.
void set_scalars(RawOperands& operands, ElementType type, const void* alpha, const void* beta);

}  // namespace relayout::c
