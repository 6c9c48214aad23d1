#pragma once

#include <relayout/relayout.h>

#include <array>
#include <climits>
#include <cstddef>
#include <cstdint>

namespace relayout::fortran {

/// As in views.f90.
struct View {
  static constexpr int kHiddenType = -INT_MAX;
  static constexpr std::int64_t kMark = 0x52C1A7E6B03F94D5;

  /// An empty list of views is no array either.
  bool is_given() const {
    return axes >= 0 && (element_type != -int{sizeof(View)} || extents[0] > 0);
  }
  const std::byte* entry(std::int64_t n) const {
    return static_cast<const std::byte*>(data) + (axes > 0 ? n * strides[0] : 0);
  }
  bool lists_views() const {
    return element_type == -int{sizeof(View)} && axes == 1 && extents[0] > 0 &&
           listed(0).mark == kMark;
  }
  const View& listed(std::int64_t n) const { return *reinterpret_cast<const View*>(entry(n)); }

  void* data;
  int axes;
  int element_type;
  std::array<std::int64_t, RELAYOUT_MAX_AXES> extents;
  std::array<std::int64_t, RELAYOUT_MAX_AXES> strides;  ///< A scalar has its bytes in the first.
  std::int64_t mark;
};

}  // namespace relayout::fortran
