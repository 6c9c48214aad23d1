#include "planning/layout/box_tree.hpp"

#include <bit>
#include <numeric>

namespace relayout::planning {
namespace {

constexpr size_t kBoxesInLeaf = 8;

/// Gives a box's range on one axis.
auto ranges_on(const Layout& layout, int d) {
  return [&owners = *layout.distribution().owners, part = window(layout, d), d](int box) {
    return part.span(owners.box(box)[d]);
  };
}

/// The axis on which a sample of the boxes has the most different beginnings.
int most_varied_axis(const Layout& layout, std::span<const int> boxes) {
  std::array<Index, kMaxAxes> counts = {};
  std::array<Index, 2 * kBoxesInLeaf> sample = {};
  for (int d = 0; d < layout.axis_count(); ++d) {
    const auto range_of = ranges_on(layout, d);
    for (size_t n = 0; n < sample.size(); ++n)
      sample[n] = range_of(boxes[n * boxes.size() / sample.size()]).begin;
    std::ranges::sort(sample);
    counts[d] = std::unique(sample.begin(), sample.end()) - sample.begin();
  }
  return static_cast<int>(std::ranges::max_element(counts) - counts.begin());
}

}  // namespace

BoxTree::BoxTree(const Layout& layout)
    : order_(layout.distribution().owners->cell_count()),
      bounds_(2 * std::bit_ceil(order_.size() / kBoxesInLeaf + 1)) {
  std::iota(order_.begin(), order_.end(), 0);
  build(layout, 1, order_);
}

Region BoxTree::build(const Layout& layout, size_t node, std::span<int> boxes) {
  Region& bounds = bounds_[node] = Region::nothing();
  if (boxes.size() <= kBoxesInLeaf) {
    for (const int box : boxes) {
      Region own;
      for (int d = 0; d < layout.axis_count(); ++d) own.ranges[d] = ranges_on(layout, d)(box);
      bounds = around(bounds, own);
    }
    return bounds;
  }
  const size_t half = boxes.size() / 2;
  std::ranges::nth_element(boxes, boxes.begin() + static_cast<Index>(half), {},
                           ranges_on(layout, most_varied_axis(layout, boxes)));
  return bounds = around(build(layout, 2 * node, boxes.first(half)),
                         build(layout, 2 * node + 1, boxes.subspan(half)));
}

void BoxTree::collect(const Region& region, size_t node, std::span<const int> boxes,
                      std::vector<int>& found) const {
  if (!meet(bounds_[node], region)) return;
  if (boxes.size() <= kBoxesInLeaf) {
    found.insert(found.end(), boxes.begin(), boxes.end());
    return;
  }
  collect(region, 2 * node, boxes.first(boxes.size() / 2), found);
  collect(region, 2 * node + 1, boxes.subspan(boxes.size() / 2), found);
}

std::vector<int> BoxTree::near(const Region& region) const {
  std::vector<int> found;
  collect(region, 1, order_, found);
  // Sorting most of the boxes would take longer than looking at all.
  if (found.size() > order_.size() / 8) {
    found.resize(order_.size());
    std::iota(found.begin(), found.end(), 0);
  } else {
    std::ranges::sort(found);
  }
  return found;
}

}  // namespace relayout::planning
