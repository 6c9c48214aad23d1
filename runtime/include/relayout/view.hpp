#pragma once

#include <relayout/export.h>

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <functional>
#include <memory>
#include <optional>
#include <relayout/element.hpp>
#include <span>
#include <utility>
#include <vector>

namespace relayout {

/// Where a rank keeps one block. `row` and `col` are those of `Layout::blocks`.
template <class T>
struct BlockView {
  Index row = 0;
  Index col = 0;
  T* data = nullptr;
  Index leading_dimension = 0;  ///< 0 means no padding.
  Order order = Order::column_major;
};

/// For each axis of a local array, the elements from one index to the next. They may be negative,
/// and in a source 0.
struct Strides {
  explicit Strides(Shape steps) : elements(std::move(steps)) {}
  explicit Strides(std::initializer_list<Index> steps) : elements(steps) {}
  Shape elements;
};

/// Where a rank keeps one numbered box, with its rim.
template <class T>
struct BoxView {
  int number = 0;
  T* data = nullptr;
  Order order = Order::column_major;
  Shape strides = {};  ///< If given, they take the place of the order, as in `Strides`.
};

/// A `BoxView` without its element type. Its fields are those of a `RawView`.
struct RawBox {
  int number = 0;
  void* data = nullptr;
  Index leading_dimension = 0;
  Order order = Order::column_major;
  int stride_count = 0;
  std::array<Index, kMaxAxes> strides = {};

  bool operator==(const RawBox&) const = default;
};

/// A `View` without its element type.
struct RawView {
  /// Elements that one pointer reaches, by strides in bytes, and their indices in the view's
  /// window. A vector has a second axis of one element.
  struct Part {
    std::byte* data;
    std::span<const Index> strides;
    std::span<const std::vector<Index>> indices;
  };

  Layout layout = {};
  int rank = 0;
  void* data = nullptr;
  Index leading_dimension = 0;
  Order order = Order::column_major;
  /// If set, these take the place of the local array.
  std::shared_ptr<const std::vector<BlockView<void>>> blocks = {};
  /// If there are any, these take the place of the leading dimension and the order. In bytes.
  int stride_count = 0;
  std::array<Index, kMaxAxes> strides = {};
  /// For numbered boxes. A rank that has one may give it as its local array instead.
  std::shared_ptr<const std::vector<RawBox>> boxes = {};
  /// A block's bytes from row to row and from column to column, in the place of its order.
  using BlockStrides = std::optional<std::array<Index, 2>>;
  /// If set, it has an entry for each of `blocks`.
  std::shared_ptr<const std::vector<BlockStrides>> block_strides = {};

  /// Visits all the memory that this rank holds of the window.
  RELAYOUT_EXPORT void for_each_part(Index element_bytes,
                                     const std::function<void(const Part&)>& visit) const;

#include <relayout/released/raw_view.inc>
};

/// One rank's part of a distributed array, in memory that the caller owns.
///
/// Nothing is checked until the view is used, so that a fault is reported on every rank. A rank
/// that owns nothing may pass a null pointer.
template <class T>
class View {
 public:
  /// The type of an element.
  using value_type = std::remove_const_t<T>;

  /// One local array of `layout.local_shape(rank)`, as in ScaLAPACK. The default order is
  /// Fortran's, so a C array needs `Order::row_major`. The leading dimension is the room for the
  /// fastest axis, and 0 means no padding.
  View(const Layout& layout, int rank, T* data, Index leading_dimension = 0,
       Order order = Order::column_major)
      : raw_{layout, rank, const_cast<value_type*>(data), leading_dimension, order, {}} {}

  /// One local array with any strides. `data` is its first element.
  View(const Layout& layout, int rank, T* data, const Strides& strides) : View(layout, rank, data) {
    set_strides(strides.elements, raw_);
  }

  /// For a matrix: each of `layout.blocks(rank)` in a place of its own, listed in any order.
  View(const Layout& layout, int rank, const std::vector<BlockView<T>>& blocks)
      : raw_{layout, rank} {
    auto list = std::make_shared<std::vector<BlockView<void>>>();
    list->reserve(blocks.size());
    for (const auto& [row, col, data, leading_dimension, order] : blocks) {
      list->push_back({row, col, const_cast<value_type*>(data), leading_dimension, order});
    }
    raw_.blocks = std::move(list);
  }

  /// Each of `layout.local_boxes(rank)` in an array of its own, listed in any order.
  View(const Layout& layout, int rank, const std::vector<BoxView<T>>& boxes) : raw_{layout, rank} {
    auto list = std::make_shared<std::vector<RawBox>>();
    list->reserve(boxes.size());
    for (const auto& [number, data, order, strides] : boxes)
      set_strides(strides,
                  list->emplace_back(RawBox{number, const_cast<value_type*>(data), 0, order}));
    raw_.boxes = std::move(list);
  }

  /// A view that only reads, from one that may write.
  template <class U>
  requires(std::is_same_v<T, const U>) View(const View<U>& other) : raw_(other.raw()) {}

  /// The layout, with its window.
  const Layout& layout() const { return raw_.layout; }
  /// The rank whose part this is.
  int rank() const { return raw_.rank; }
  /// The same, without its element type.
  const RawView& raw() const { return raw_; }

  /// The same memory, with a window on the layout.
  View window(const Shape& start, const Shape& shape) const {
    View part = *this;
    part.raw_.layout = layout().window(start, shape);
    return part;
  }

  /// Calls `visit(const Shape& index, element)` for each element of the window that this rank
  /// holds.
  template <class Visit>
  void for_each_index(Visit&& visit) const {
    Shape index(layout().axis_count());
    raw_.for_each_part(sizeof(T), [&](const RawView::Part& part) {
      // The axis with the shortest stride goes fastest.
      std::array<std::size_t, kMaxAxes> order = {0, 1, 2, 3, 4, 5, 6, 7};
      std::stable_sort(order.begin(), order.begin() + index.size(),
                       [&](std::size_t a, std::size_t b) {
                         return std::abs(part.strides[a]) < std::abs(part.strides[b]);
                       });
      const auto walk = [&](const auto& self, std::size_t level, std::byte* at) -> void {
        const std::size_t axis = order[level];
        for (Index n = 0; n < std::ssize(part.indices[axis]); ++n) {
          index[axis] = part.indices[axis][n];
          if (level > 0) {
            self(self, level - 1, at + n * part.strides[axis]);
          } else {
            visit(std::as_const(index), *reinterpret_cast<T*>(at + n * part.strides[axis]));
          }
        }
      };
      walk(walk, index.size() - 1, part.data);
    });
  }

#include <relayout/released/view.inc>

 private:
  template <class Raw>
  static void set_strides(const Shape& elements, Raw& raw) {
    raw.stride_count = static_cast<int>(elements.size());
    for (int axis = 0; axis < raw.stride_count && axis < kMaxAxes; ++axis) {
      if (__builtin_mul_overflow(elements[axis], sizeof(T), &raw.strides[axis]))
        raw.strides[axis] = INT64_MAX;
    }
  }

  RawView raw_;
};

}  // namespace relayout
