#pragma once

#include "planning/layout/permutation.hpp"

// Layouts of one box for each rank. No axis is ever cut at the edges of all boxes.

namespace relayout::planning {

/// A range on each axis, and the index 0 beyond.
struct Region {
  Region() { ranges.fill({0, 1}); }
  bool empty() const { return std::ranges::any_of(ranges, &Range::empty); }
  Index volume() const;
  auto operator<=>(const Region&) const = default;  // NOLINT(modernize-use-nullptr)

  std::array<Range, kMaxAxes> ranges;
};

/// Rank r holds `boxes[r]`, which lies in the shape. Boxes that form a grid become one.
Layout make_boxes(const Shape& shape, std::span<const Region> boxes);

/// What a cell of boxes has of the window, counted from that's start.
Region region_of(const Layout& layout, const Cell& cell);

/// The box of each rank of a layout of boxes, in the whole array.
std::vector<Box> list_boxes(const Layout& layout);

/// From the start and then the stop of each box, in one list.
inline std::vector<Box> boxes_from(std::span<const Index> corners, Index axes) {
  std::vector<Box> boxes;
  for (auto start = corners.begin(); start != corners.end(); start += 2 * axes)
    boxes.push_back({{start, start + axes}, {start + axes, start + 2 * axes}});
  return boxes;
}

/// Throws `Error`, with the place, if boxes of the source overlap in part, or lack an element of
/// the target.
void check_source_boxes(const Transform& transform);

}  // namespace relayout::planning
