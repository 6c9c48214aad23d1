#pragma once

#include "planning/layout/boxes.hpp"

namespace relayout::planning {

/// Finds the boxes of a layout that lie near a region, without looking at all of them.
class BoxTree {
 public:
  BoxTree() = default;
  /// The layout is no grid. Regions count from its window's start.
  explicit BoxTree(const Layout& layout);

  /// The numbers of all boxes that meet the region, and of a few others, in rising order.
  std::vector<int> near(const Region& region) const;

 private:
  // Node n has a part of `order_`, whose halves are the nodes 2n and 2n + 1. The root is node 1.
  Region build(const Layout& layout, size_t node, std::span<int> boxes);
  void collect(const Region& region, size_t node, std::span<const int> boxes,
               std::vector<int>& found) const;

  std::vector<int> order_;
  std::vector<Region> bounds_;  ///< By node.
};

}  // namespace relayout::planning
