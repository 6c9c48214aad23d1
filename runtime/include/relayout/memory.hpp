#pragma once

#include <relayout/export.h>

#include <cstddef>

namespace relayout::detail {

/// Makes memory that starts on a cache line, in huge pages if it is large, and is its deleter.
struct RELAYOUT_EXPORT Allocation {
  std::size_t bytes = 0;
  std::size_t alignment = 1;
  bool zeroed = false;

  /// Throws `std::bad_alloc`.
  void* make() const;
  void operator()(void* memory) const noexcept;
};

}  // namespace relayout::detail
