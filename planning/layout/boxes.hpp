#pragma once

#include "planning/layout/permutation.hpp"

// Layouts of boxes. No axis is ever cut at the edges of all boxes.

namespace relayout::planning {

/// A range on each axis, and the index 0 beyond.
struct Region {
  Region() { ranges.fill({0, 1}); }
  static Region nothing() {
    Region none;
    none.ranges[0] = {};
    return none;
  }
  bool empty() const { return std::ranges::any_of(ranges, &Range::empty); }
  Index volume() const;
  auto operator<=>(const Region&) const = default;  // NOLINT(modernize-use-nullptr)

  std::array<Range, kMaxAxes> ranges;
};

Region intersection(Region a, const Region& b);
/// The smallest region that holds both.
Region around(Region a, const Region& b);
bool meet(const Region& a, const Region& b);
/// All of the window, counted from its start.
Region whole_of(const Layout& layout);

/// Rank r holds `boxes[r]`, which may pass the ends. Boxes that form a grid become one.
Layout make_boxes(const Shape& shape, std::span<const Region> boxes);

/// The same for any number of boxes on each rank. Only the planner takes such a layout.
Layout make_boxes(const Shape& shape, std::span<const Region> boxes, std::vector<int> owners,
                  std::span<const int> originals);

/// Rank `owners[n]` holds `boxes[n]`, under the number `numbers[n]`.
Layout make_numbered_boxes(const Shape& shape, std::span<const Region> boxes,
                           std::vector<int> owners, std::vector<int> numbers);

/// Of a cell of a layout of boxes, in the whole array.
Box box_of(const Layout& layout, const Cell& cell);
/// The boxes of such a layout: by rank, or by number if they are numbered.
std::vector<Box> list_boxes(const Layout& layout);
/// Of numbered boxes, by number.
std::vector<int> list_owners(const Layout& layout);

/// From the start and then the stop of each box, in one list.
inline std::vector<Box> boxes_from(std::span<const Index> corners, Index axes) {
  std::vector<Box> boxes;
  for (auto start = corners.begin(); start != corners.end(); start += 2 * axes)
    boxes.push_back({{start, start + axes}, {start + axes, start + 2 * axes}});
  return boxes;
}

}  // namespace relayout::planning
