#pragma once

#include <functional>

#include "planning/layout/holdings.hpp"

namespace relayout::planning {

/// Finds the boxes that lie near a region, without looking at all of them.
class BoxTree {
 public:
  /// Gives a box's range on an axis.
  using RangeOf = std::function<Range(int box, int axis)>;

  BoxTree() = default;
  BoxTree(size_t boxes, int axes, const RangeOf& range_of);
  /// The layout is no grid. Regions count from its window's start.
  explicit BoxTree(const Layout& layout);

  /// The numbers of all boxes that meet the region, and of a few others, in rising order.
  std::vector<int> near(const Region& region) const;

 private:
  // Node n has a part of `order_`, whose halves are the nodes 2n and 2n + 1. The root is node 1.
  Region build(int axes, const RangeOf& range_of, size_t node, std::span<int> boxes);
  void collect(const Region& region, size_t node, std::span<const int> boxes,
               std::vector<int>& found) const;

  std::vector<int> order_;
  std::vector<Region> bounds_;  ///< By node.
};

/// Holdings, with a tree of their regions.
class HoldingTree {
 public:
  HoldingTree() = default;
  HoldingTree(Holdings holdings, int axes);

  const Holdings& all() const { return holdings_; }
  /// Of those that meet a region, in rising order.
  std::vector<int> places(const Region& region) const;
  Holdings meeting(const Region& region) const;
  /// Those that come before one of them, and meet it.
  Holdings meeting_before(int place) const;
  /// An owner's that meet a region. The holdings must be sorted by owner.
  Holdings meeting(const Region& region, int owner) const;

 private:
  Holdings holdings_;
  BoxTree tree_;
};

}  // namespace relayout::planning
