#include "planning/layout/box_tree.hpp"

#include <bit>
#include <numeric>

#include "base/equal_span.hpp"

namespace relayout::planning {
namespace {

constexpr size_t kBoxesInLeaf = 8;

/// The axis on which a sample of the boxes has the most different beginnings.
int most_varied_axis(int axes, const BoxTree::RangeOf& range_of, std::span<const int> boxes) {
  std::array<Index, kMaxAxes> counts = {};
  std::array<Index, 2 * kBoxesInLeaf> sample = {};
  for (int d = 0; d < axes; ++d) {
    for (size_t n = 0; n < sample.size(); ++n) {
      // At uneven steps, which no period of a grid of boxes can match.
      const size_t place = boxes.size() > sample.size() ? mix(boxes.size(), n) : n;
      sample[n] = range_of(boxes[place % boxes.size()], d).begin;
    }
    std::ranges::sort(sample);
    counts[d] = std::unique(sample.begin(), sample.end()) - sample.begin();
  }
  return static_cast<int>(std::ranges::max_element(counts) - counts.begin());
}

}  // namespace

BoxTree::BoxTree(size_t boxes, int axes, const RangeOf& range_of)
    : order_(boxes), bounds_(2 * std::bit_ceil(boxes / kBoxesInLeaf + 1)) {
  std::iota(order_.begin(), order_.end(), 0);
  build(axes, range_of, 1, order_);
}

BoxTree::BoxTree(const Layout& layout)
    : BoxTree(layout.distribution().owners->cell_count(), layout.axis_count(), [&](int box, int d) {
        return window(layout, d).span(layout.distribution().owners->box(box)[d]);
      }) {}

Region BoxTree::build(int axes, const RangeOf& range_of, size_t node, std::span<int> boxes) {
  Region& bounds = bounds_[node] = Region::nothing();
  if (boxes.size() <= kBoxesInLeaf) {
    for (const int box : boxes) {
      Region own;
      for (int d = 0; d < axes; ++d) own.ranges[d] = range_of(box, d);
      bounds = around(bounds, own);
    }
    return bounds;
  }
  const size_t half = boxes.size() / 2;
  const int d = most_varied_axis(axes, range_of, boxes);
  std::vector<std::pair<Range, int>> sorted;
  sorted.reserve(boxes.size());
  for (const int box : boxes) sorted.emplace_back(range_of(box, d), box);
  std::ranges::nth_element(sorted, sorted.begin() + static_cast<Index>(half));
  std::ranges::transform(sorted, boxes.begin(), &std::pair<Range, int>::second);
  return bounds = around(build(axes, range_of, 2 * node, boxes.first(half)),
                         build(axes, range_of, 2 * node + 1, boxes.subspan(half)));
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

HoldingTree::HoldingTree(Holdings holdings, int axes)
    : holdings_(std::move(holdings)),
      tree_(holdings_.size(), axes, [&](int n, int d) { return holdings_[n].region.ranges[d]; }) {}

std::vector<int> HoldingTree::places(const Region& region) const {
  if (holdings_.empty()) return {};
  std::vector<int> found = tree_.near(region);
  std::erase_if(found, [&](int n) { return !meet(holdings_[n].region, region); });
  return found;
}

Holdings HoldingTree::meeting(const Region& region) const {
  Holdings found;
  for (const int n : places(region)) found.push_back(holdings_[n]);
  return found;
}

Holdings HoldingTree::meeting_before(int place) const {
  Holdings found;
  for (const int n : places(holdings_[place].region)) {
    if (n < place) found.push_back(holdings_[n]);
  }
  return found;
}

Holdings HoldingTree::meeting(const Region& region, int owner) const {
  const auto own = equal_span(holdings_, owner, &Holding::owner);
  Holdings found;
  if (own.size() <= 8 * kBoxesInLeaf) {
    std::ranges::copy_if(own, std::back_inserter(found),
                         [&](const Holding& one) { return meet(one.region, region); });
  } else {
    found = meeting(region);
    std::erase_if(found, [&](const Holding& one) { return one.owner != owner; });
  }
  return found;
}

}  // namespace relayout::planning
