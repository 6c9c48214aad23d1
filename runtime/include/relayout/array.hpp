#pragma once

#include <relayout/export.h>

#include <memory>
#include <relayout/view.hpp>

namespace relayout {

namespace detail {

struct Footprint {
  Index elements = 0;
  /// Empty where the rank's blocks fill its local array.
  std::vector<Block> blocks;
};
RELAYOUT_EXPORT Footprint footprint(const Layout& layout, int rank);

}  // namespace detail

/// One rank's part of a distributed array, in memory of its own that starts as zeros.
///
/// The memory is one local array without padding, as always for a block-cyclic layout, unless the
/// rank's blocks of a matrix would leave holes in it. Then they follow one another as in
/// `Layout::blocks`.
template <class T>
class Array {
 public:
  using value_type = T;

  Array(const Layout& layout, int rank, Order order = Order::column_major)
      : Array(layout, rank, order, detail::footprint(layout, rank)) {}

  const Layout& layout() const { return view_.layout(); }
  std::span<T> data() { return {memory_.get(), size_}; }
  std::span<const T> data() const { return {memory_.get(), size_}; }

  View<T> view() { return view_; }
  View<const T> view() const { return view_; }
  operator View<T>() { return view_; }
  operator View<const T>() const { return view_; }

  View<T> window(const Shape& start, const Shape& shape) { return view().window(start, shape); }
  View<const T> window(const Shape& start, const Shape& shape) const {
    return view().window(start, shape);
  }

  /// Calls `visit(const Shape& index, element)` for each element that this rank holds.
  template <class Visit>
  void for_each_index(Visit&& visit) {
    view().for_each_index(visit);
  }
  template <class Visit>
  void for_each_index(Visit&& visit) const {
    view().for_each_index(visit);
  }

#include <relayout/released/array.inc>

 private:
  Array(const Layout& layout, int rank, Order order, const detail::Footprint& footprint)
      : size_(static_cast<std::size_t>(footprint.elements)),
        memory_(std::make_unique<T[]>(size_)),
        view_(layout, rank, memory_.get(), 0, order) {
    if (footprint.blocks.empty()) return;
    std::vector<BlockView<T>> places;
    T* next = memory_.get();
    for (const Block& block : footprint.blocks) {
      places.push_back({block.row, block.col, next, 0, order});
      next += block.size.rows * block.size.cols;
    }
    view_ = View<T>(layout, rank, places);
  }

  std::size_t size_;
  std::unique_ptr<T[]> memory_;
  View<T> view_;
};

}  // namespace relayout
