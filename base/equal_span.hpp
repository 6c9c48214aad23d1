#pragma once

#include <algorithm>
#include <functional>
#include <span>

namespace relayout {

/// As `std::ranges::equal_range`, whose result Clang 14 cannot compile with GCC 12's library.
template <class Sorted, class Value, class Key = std::identity>
auto equal_span(const Sorted& sorted, const Value& value, Key key = {}) {
  return std::span(std::ranges::lower_bound(sorted, value, {}, key),
                   std::ranges::upper_bound(sorted, value, {}, key));
}

}  // namespace relayout
