#pragma once

#include <array>
#include <relayout/index.hpp>

namespace relayout::blacs {

/// What a ScaLAPACK descriptor says of a whole matrix. Each array is by rows, then columns.
struct Descriptor {
  /// From `entry(n)`. One of type 2 has 11 entries, and any other 9. The last is the leading
  /// dimension.
  template <class Entry>
  static Descriptor read(Entry entry, Index* leading_dimension = nullptr) {
    const auto pair = [&](int n) { return std::array<Index, 2>{entry(n), entry(n + 1)}; };
    const int extra = entry(0) == 2 ? 2 : 0;
    if (leading_dimension != nullptr) *leading_dimension = entry(8 + extra);
    return {pair(2), pair(4), pair(4 + extra), pair(6 + extra)};
  }

  std::array<Index, 2> size = {};
  std::array<Index, 2> first_block = {};
  std::array<Index, 2> block = {};
  std::array<Index, 2> first_owner = {};

  bool operator==(const Descriptor&) const = default;
};

}  // namespace relayout::blacs
