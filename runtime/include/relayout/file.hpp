#pragma once

#include <optional>
#include <relayout/element.hpp>
#include <relayout/transform.hpp>
#include <string>

namespace relayout {

/// For `Context::save` and `load`. All ranks pass the same.
struct FileOptions {
  /// For `load`: where the layout's first element lies in a larger array of the file.
  Shape start = {};
  /// The type in the file, if `save` is to convert, or if raw elements have another.
  std::optional<ElementType> type = {};
  /// For `save`: NumPy's description of an opaque type, such as `'<U8'`, with the quotes.
  std::string descr = {};
  /// For `save`: wait until the data is on the disk, before it takes the old file's place.
  bool sync = false;

  /// If set, the file is no `.npy` file, and has raw elements from this byte on. `save` keeps its
  /// other bytes, which it has to copy.
  std::optional<Index> offset = {};
  Order order = Order::column_major;  ///< Of raw elements.
  Shape shape = {};                   ///< For `load`: of a raw array that is larger.

  /// For `save`: `zero` writes zeros where no rank holds anything.
  Missing missing = Missing::error;
};

/// What a `.npy` file says of itself.
struct FileHeader {
  Shape shape = {};
  Order order = Order::row_major;
  ElementType type = {};
  std::string descr = {};  ///< As `FileOptions` has it.
  Index offset = 0;        ///< Of the first element.
};

}  // namespace relayout
