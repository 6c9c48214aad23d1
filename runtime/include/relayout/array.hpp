#pragma once

#include <relayout/export.h>

#include <cstdint>
#include <memory>
#include <relayout/memory.hpp>
#include <relayout/view.hpp>

namespace relayout {

namespace detail {

struct Footprint {
  Index elements = 0;
  /// Empty where the rank's blocks fill its local array.
  std::vector<Block> blocks;
  std::vector<std::pair<int, Index>> boxes = {};  ///< The number and the elements of each.
};
RELAYOUT_EXPORT Footprint footprint(const Layout& layout, int rank);
/// True if the rank's local array has elements that are not the layout's.
RELAYOUT_EXPORT bool has_holes(const Layout& layout, int rank);

}  // namespace detail

class Context;

/// One rank's part of a distributed array, in memory of its own that starts as zeros.
///
/// The memory is one local array without padding, as always for a block-cyclic layout, unless the
/// rank's blocks of a matrix would leave holes in it. Then they follow one another as in
/// `Layout::blocks`. Numbered boxes do so too, each with its rim.
template <class T>
class Array {
 public:
  /// The type of an element.
  using value_type = T;

  /// Not collective. The default order is Fortran's.
  Array(const Layout& layout, int rank, Order order = Order::column_major)
      : Array(layout, rank, order, detail::footprint(layout, rank), true) {}

  /// The layout that it was made with.
  const Layout& layout() const { return view_.layout(); }
  /// All of its memory, rims included.
  std::span<T> data() { return {memory_.get(), size_}; }
  std::span<const T> data() const { return {memory_.get(), size_}; }

  /// The first element of a numbered box's array, or null if this rank has no such box.
  T* box(int number) { return const_cast<T*>(std::as_const(*this).box(number)); }
  const T* box(int number) const {
    if (!view_.raw().boxes) return nullptr;
    const std::vector<RawBox>& boxes = *view_.raw().boxes;
    const auto found = std::ranges::lower_bound(boxes, number, {}, &RawBox::number);
    return found != boxes.end() && found->number == number ? static_cast<T*>(found->data) : nullptr;
  }

  /// A view of its memory, which must not outlive it.
  View<T> view() { return view_; }
  View<const T> view() const { return view_; }
  /// An array can be passed wherever a view is taken.
  operator View<T>() { return view_; }
  operator View<const T>() const { return view_; }

  /// A view of the same memory, with a window on the layout.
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
  friend class Context;
  using Memory = std::unique_ptr<T[], detail::Allocation>;

  static Memory allocate(std::size_t size, bool zeroed) {
    const std::size_t bytes = size > SIZE_MAX / sizeof(T) ? SIZE_MAX : size * sizeof(T);
    const detail::Allocation allocation = {bytes, alignof(T), zeroed};
    Memory memory(static_cast<T*>(allocation.make()), allocation);
    if constexpr (!std::is_trivially_default_constructible_v<T> &&
                  ElementType::of<T>().kind == ElementType::Kind::opaque) {
      if (zeroed) std::uninitialized_value_construct_n(memory.get(), size);
    }
    return memory;
  }

  Array(const Layout& layout, int rank, Order order, const detail::Footprint& footprint,
        bool zeroed)
      : size_(static_cast<std::size_t>(footprint.elements)),
        memory_(allocate(size_, zeroed)),
        view_(layout, rank, memory_.get(), 0, order) {
    T* next = memory_.get();
    std::vector<BoxView<T>> boxes;
    for (const auto& [number, elements] : footprint.boxes)
      boxes.push_back({number, std::exchange(next, next + elements), order});
    if (!boxes.empty()) view_ = View<T>(layout, rank, boxes);
    if (footprint.blocks.empty()) return;
    std::vector<BlockView<T>> places;
    for (const Block& block : footprint.blocks) {
      places.push_back({block.row, block.col, next, 0, order});
      next += block.size.rows * block.size.cols;
    }
    view_ = View<T>(layout, rank, places);
  }

  std::size_t size_;
  Memory memory_;
  View<T> view_;
};

}  // namespace relayout
