#include "planning/layout/holdings.hpp"

#include "base/budget.hpp"
#include "planning/layout/box_tree.hpp"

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

HoldingTree tree_of_boxes(const Layout& layout) {
  return {holdings_of(layout, Zone::box), layout.axis_count()};
}

/// Cutting round the middle one first leaves each part with few of the others.
void append_outside_all(const Holding& holding, std::vector<const Region*> boxes, Holdings& left) {
  std::erase_if(boxes, [&](const Region* box) { return !meet(*box, holding.region); });
  if (boxes.empty()) return append(holding, left);
  Holdings parts;
  append_outside(holding, *boxes[boxes.size() / 2], parts);
  for (const Holding& part : parts) append_outside_all(part, boxes, left);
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
                     Holdings& holdings, RimPart part) {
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
    widened.region.ranges[d] = {range.begin - std::min(distribution.halo.low[d], part.depth),
                                range.end + std::min(distribution.halo.high[d], part.depth)};
  }
  if (box.region.empty()) return;
  if (which == Zone::both && part.corners) return append_images(layout, widened, 0, holdings);
  if (which != Zone::rim) append_images(layout, box, 0, holdings);
  if (which == Zone::box) return;
  widened.term = box.term = which == Zone::rim ? Term::rim : Term::first;
  Holdings sides;
  if (part.corners) append_outside(widened, box.region, sides);
  for (int d = 0; d < layout.axis_count() && !part.corners; ++d) {
    Holding longer = box;
    longer.region.ranges[d] = widened.region.ranges[d];
    append_outside(longer, box.region, sides);
  }
  for (const Holding& side : sides) append_images(layout, side, 0, holdings);
}

Holdings holdings_of(const Layout& layout, Zone which, RimPart part) {
  const Owners& owners = *layout.distribution().owners;
  const std::vector<int>& table = owners.table();
  Holdings all;
  all.reserve(std::min(owners.cell_count(), kMostHoldings));
  for (Index n = 0; n < owners.cell_count(); ++n)
    append_holdings(layout, owners.cell(n), table[n], which, all, part);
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
  if (layout.distribution().owners->is_grid()) return false;
  const HoldingTree boxes = tree_of_boxes(layout);
  return std::ranges::any_of(
      boxes.all(), [&](const Holding& box) { return boxes.places(box.region).size() > 1; });
}

Holdings cut_at_overlaps(const Layout& layout) {
  if (layout.distribution().owners->is_grid()) return holdings_of(layout, Zone::box);
  const HoldingTree boxes = tree_of_boxes(layout);
  Index meetings = 0;
  Holdings cut;
  cut.reserve(boxes.all().size());
  for (int n = 0; n < std::ssize(boxes.all()); ++n) {
    Holdings left = {boxes.all()[n]};
    for (const Holding& other : boxes.meeting_before(n)) {
      Budget::check(++meetings, 16 * kMostHoldings, "pairs of overlapping boxes");
      for (Holding part : std::exchange(left, {})) {
        append_outside(part, other.region, left);
        part.region = intersection(part.region, other.region);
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

Holdings once_on_each_rank(const Layout& layout) {
  const HoldingTree boxes = tree_of_boxes(layout);
  Holdings apart;
  for (int n = 0; n < std::ssize(boxes.all()); ++n) {
    const Holding& box = boxes.all()[n];
    Holdings own = boxes.meeting_before(n);
    std::erase_if(own, [&](const Holding& other) { return other.owner != box.owner; });
    for (const Holding& part : outside_all(box, own)) append(part, apart);
  }
  return apart;
}

Holdings outside_all(const Holding& holding, std::span<const Holding> boxes) {
  std::vector<const Region*> regions;
  for (const Holding& box : boxes) regions.push_back(&box.region);
  Holdings left;
  append_outside_all(holding, std::move(regions), left);
  return left;
}

void refuse_missing(const Shape& element, const char* holder) {
  refuse("no {} holds element {}, which the target needs; `missing` can make it zero, or keep it",
         holder, index_text(element));
}

std::optional<Shape> find_missing(const Transform& transform) {
  const Layout& source = transform.source;
  if (source.distribution().owners->is_grid() || is_empty(source)) return std::nullopt;
  Holdings apart = without_overlaps(source);
  if (is_covered(whole_of(source), apart)) return std::nullopt;
  const HoldingTree tree(std::move(apart), source.axis_count());
  const Layout& target = transform.target;
  const Permutation axes = permutation(transform);
  for (const Holding& wanted : target.distribution().owners->is_grid()
                                   ? Holdings{{0, {}, whole_of(target)}}
                                   : holdings_of(target, Zone::both, rim_part(transform))) {
    Region needed;
    for (int d = 0; d < kMaxAxes; ++d) needed.ranges[axes[d]] = wanted.region.ranges[d];
    const Holdings boxes = tree.meeting(needed);
    if (is_covered(needed, boxes)) continue;
    const Region hole = first_hole(needed, boxes);
    Shape index = source.start();
    for (size_t d = 0; d < index.size(); ++d) index[d] += hole.ranges[d].begin;
    return index;
  }
  return std::nullopt;
}

}  // namespace relayout::planning
