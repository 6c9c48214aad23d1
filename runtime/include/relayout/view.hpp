#pragma once

#include <relayout/export.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <relayout/element.hpp>
#include <span>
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

/// A `View` without its element type.
struct RawView {
  /// Elements that one pointer and two strides reach, with their indices in the view's window.
  struct Piece {
    std::byte* data;
    Index row_stride;  ///< In bytes.
    Index col_stride;
    std::span<const Index> rows;
    std::span<const Index> cols;
  };

  Layout layout = {};
  int rank = 0;
  void* data = nullptr;
  Index leading_dimension = 0;
  Order order = Order::column_major;
  /// If set, these take the place of the local array.
  std::shared_ptr<const std::vector<BlockView<void>>> blocks = {};

  RELAYOUT_EXPORT void for_each_piece(Index element_bytes,
                                      const std::function<void(const Piece&)>& visit) const;
};

/// One rank's part of a distributed matrix, in memory that the caller owns.
///
/// Nothing is checked until the view is used, so that a fault is reported on every rank. A rank
/// that owns nothing may pass a null pointer.
template <class T>
class View {
 public:
  using value_type = std::remove_const_t<T>;

  /// One local array of `layout.local_size(rank)`, as in ScaLAPACK. A leading dimension of 0
  /// means no padding.
  View(const Layout& layout, int rank, T* data, Index leading_dimension = 0,
       Order order = Order::column_major)
      : raw_{layout, rank, const_cast<value_type*>(data), leading_dimension, order, {}} {}

  /// Each of `layout.blocks(rank)` in a place of its own, listed in any order.
  View(const Layout& layout, int rank, const std::vector<BlockView<T>>& blocks)
      : raw_{layout, rank} {
    auto list = std::make_shared<std::vector<BlockView<void>>>();
    list->reserve(blocks.size());
    for (const auto& [row, col, data, leading_dimension, order] : blocks) {
      list->push_back({row, col, const_cast<value_type*>(data), leading_dimension, order});
    }
    raw_.blocks = std::move(list);
  }

  template <class U>
  requires(std::is_same_v<T, const U>) View(const View<U>& other) : raw_(other.raw()) {}

  const Layout& layout() const { return raw_.layout; }
  int rank() const { return raw_.rank; }
  const RawView& raw() const { return raw_; }

  /// The same memory, with a window on the layout.
  View submatrix(Offset offset, Extent size) const {
    View part = *this;
    part.raw_.layout = layout().submatrix(offset, size);
    return part;
  }

  /// Calls `visit(row, col, element)` for each element of the window that this rank owns.
  template <class Visit>
  void for_each(Visit&& visit) const {
    raw_.for_each_piece(sizeof(T), [&](const RawView::Piece& piece) {
      for (Index j = 0; j < std::ssize(piece.cols); ++j) {
        for (Index i = 0; i < std::ssize(piece.rows); ++i) {
          std::byte* element = piece.data + i * piece.row_stride + j * piece.col_stride;
          visit(piece.rows[i], piece.cols[j], *reinterpret_cast<T*>(element));
        }
      }
    });
  }

 private:
  RawView raw_;
};

}  // namespace relayout
