#include "planning/layout/holdings.hpp"

#include <numeric>

#include "base/budget.hpp"

namespace relayout::planning {
namespace {

void append(const Holding& holding, Holdings& holdings) {
  Budget::check(std::ssize(holdings) + 1, kMostHoldings, "pieces of halos and overlapping boxes");
  holdings.push_back(holding);
}

/// Cuts a box that may pass the array's edges into those of the window, from one axis on.
void append_images(const Layout& layout, Holding holding, int d, Holdings& holdings) {
  if (d == layout.axis_count()) return append(holding, holdings);
  const Range range = holding.region.ranges[d];
  const Index period = layout.distribution().axes[d].extent();
  const bool wraps = layout.distribution().halo.periodic[d];
  for (Index shift = wraps ? divide_down(range.begin, period) * period : 0;; shift += period) {
    holding.shift[d] = shift;
    holding.region.ranges[d] =
        intersection({range.begin - shift, range.end - shift}, Range{0, layout.extent(d)});
    if (!holding.region.ranges[d].empty()) append_images(layout, holding, d + 1, holdings);
    if (!wraps || shift + period >= range.end) return;
  }
}

/// Calls `visit(a, b)` with the places of each two that meet, the lower first, until it returns
/// false. It sweeps along the axis that has the most different ranges.
template <class Visit>
bool for_each_meeting(const Layout& layout, const Holdings& boxes, Visit visit) {
  const std::span<const int> classes = layout.distribution().owners->classes();
  const Index d = std::ranges::max_element(classes) - classes.begin();
  const auto range = [&](int box) { return boxes[box].region.ranges[d]; };
  std::vector<int> order(boxes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, range);
  for (auto a = order.begin(); a != order.end(); ++a) {
    for (auto b = a + 1; b != order.end() && range(*b).begin < range(*a).end; ++b) {
      if (meet(boxes[*a].region, boxes[*b].region) && !visit(std::min(*a, *b), std::max(*a, *b)))
        return false;
    }
  }
  return true;
}

/// The boxes are apart.
bool is_covered(const Region& region, const Holdings& boxes) {
  Index missing = region.volume();
  for (const Holding& box : boxes)
    missing -= meet(region, box.region) ? intersection(region, box.region).volume() : 0;
  return missing == 0;
}

/// Halves a region that is not covered, until it is the first element that is not.
Region first_hole(Region region, const Holdings& boxes) {
  for (Range& range : region.ranges) {
    while (range.size() > 1) {
      const Range whole = range;
      range.end = whole.begin + whole.size() / 2;
      if (is_covered(region, boxes)) range = {range.end, whole.end};
    }
  }
  return region;
}

}  // namespace

void append_holdings(const Layout& layout, const Cell& cell, int owner, Zone which,
                     Holdings& holdings) {
  const Distribution& distribution = layout.distribution();
  Holding box = {owner, cell, whole_of(layout)};
  if (distribution.axes[0].is_cyclic()) {
    if (which != Zone::rim && count_within(layout, cell, box.region) > 0) append(box, holdings);
    return;
  }
  Holding widened = box;
  for (int d = 0; d < layout.axis_count(); ++d) {
    const Interval own = distribution.axes[d].interval(cell[d]);
    const Range range =
        box.region.ranges[d] = {own.begin - layout.start(d), own.end - layout.start(d)};
    const Index width = distribution.halo.width[d];
    widened.region.ranges[d] = {range.begin - width, range.end + width};
  }
  if (box.region.empty()) return;
  if (which != Zone::rim)
    return append_images(layout, which == Zone::box ? box : widened, 0, holdings);
  widened.term = Term::rim;
  Holdings sides;
  append_outside(widened, box.region, sides);
  for (const Holding& side : sides) append_images(layout, side, 0, holdings);
}

Holdings holdings_of(const Layout& layout, Zone which) {
  const Owners& owners = *layout.distribution().owners;
  const std::vector<int>& table = owners.table();
  Holdings all;
  for (Index n = 0; n < owners.cell_count(); ++n)
    append_holdings(layout, owners.cell(n), table[n], which, all);
  if (!std::ranges::is_sorted(table)) std::ranges::stable_sort(all, {}, &Holding::owner);
  return all;
}

Index count_within(const Layout& layout, const Cell& cell, const Region& region) {
  Index count = region.empty() ? 0 : 1;
  for (int d = 0; d < layout.axis_count() && count > 0; ++d) {
    const Window part = window(layout, d);
    count *= part.count_below(cell[d], region.ranges[d].end) -
             part.count_below(cell[d], region.ranges[d].begin);
  }
  return count;
}

void append_outside(Holding holding, const Region& hole, Holdings& holdings) {
  if (!meet(holding.region, hole)) return append(holding, holdings);
  for (int d = 0; d < kMaxAxes; ++d) {
    Range& range = holding.region.ranges[d];
    const Range whole = range;
    for (const Range side :
         {Range{whole.begin, hole.ranges[d].begin}, Range{hole.ranges[d].end, whole.end}}) {
      range = side;
      if (!side.empty()) append(holding, holdings);
    }
    range = intersection(whole, hole.ranges[d]);
  }
}

bool has_overlaps(const Layout& layout) {
  return !layout.distribution().owners->is_grid() &&
         !for_each_meeting(layout, holdings_of(layout, Zone::box), [](int, int) { return false; });
}

Holdings cut_at_overlaps(const Layout& layout) {
  Holdings boxes = holdings_of(layout, Zone::box);
  if (layout.distribution().owners->is_grid()) return boxes;
  std::vector<std::vector<int>> lower(boxes.size());
  Index meetings = 0;
  for_each_meeting(layout, boxes, [&](int a, int b) {
    Budget::check(++meetings, 16 * kMostHoldings, "pairs of overlapping boxes");
    lower[b].push_back(a);
    return true;
  });
  Holdings cut;
  for (size_t n = 0; n < boxes.size(); ++n) {
    std::ranges::sort(lower[n]);
    Holdings left = {boxes[n]};
    for (const int other : lower[n]) {
      for (Holding part : std::exchange(left, {})) {
        append_outside(part, boxes[other].region, left);
        part.region = intersection(part.region, boxes[other].region);
        part.term = Term::later;
        if (!part.region.empty()) append(part, cut);
      }
    }
    for (const Holding& part : left) append(part, cut);
  }
  return cut;
}

Holdings without_overlaps(const Layout& layout) {
  Holdings boxes = cut_at_overlaps(layout);
  std::erase_if(boxes, [](const Holding& box) { return box.term != Term::first; });
  return boxes;
}

Holdings outside_all(const Holding& holding, const Holdings& boxes) {
  Holdings left = {holding};
  for (const Holding& box : boxes) {
    if (!meet(holding.region, box.region)) continue;
    for (const Holding& part : std::exchange(left, {})) append_outside(part, box.region, left);
  }
  return left;
}

void refuse_missing(const Shape& element, const char* holder) {
  refuse("no {} holds element {}, which the target needs; `missing` can make it zero, or keep it",
         holder, index_text(element));
}

std::optional<Shape> find_missing(const Transform& transform) {
  const Layout& source = transform.source;
  if (source.distribution().owners->is_grid() || is_empty(source)) return std::nullopt;
  const Holdings boxes = without_overlaps(source);
  if (is_covered(whole_of(source), boxes)) return std::nullopt;
  const Layout& target = transform.target;
  const Permutation axes = permutation(transform);
  for (const Holding& wanted : target.distribution().owners->is_grid()
                                   ? Holdings{{0, {}, whole_of(target)}}
                                   : holdings_of(target, Zone::both)) {
    Region needed;
    for (int d = 0; d < kMaxAxes; ++d) needed.ranges[axes[d]] = wanted.region.ranges[d];
    if (is_covered(needed, boxes)) continue;
    const Region hole = first_hole(needed, boxes);
    Shape index = source.start();
    for (size_t d = 0; d < index.size(); ++d) index[d] += hole.ranges[d].begin;
    return index;
  }
  return std::nullopt;
}

}  // namespace relayout::planning
