#include "planning/layout/boxes.hpp"

#include <map>
#include <numeric>

#include "base/fail.hpp"

namespace relayout::planning {
namespace {

/// The splits, if sorted ranges follow one another over a whole axis.
std::optional<std::vector<Index>> splits_of(const std::vector<Range>& spans, Index extent) {
  std::vector<Index> splits = {0};
  for (const Range span : spans) {
    if (span.begin != splits.back()) return std::nullopt;
    splits.push_back(span.end);
  }
  return splits.back() == extent && extent > 0 ? std::optional(splits) : std::nullopt;
}

Region intersection(Region a, const Region& b) {
  for (int d = 0; d < kMaxAxes; ++d) a.ranges[d] = intersection(a.ranges[d], b.ranges[d]);
  return a;
}

bool meet(const Region& a, const Region& b) {
  for (int d = 0; d < kMaxAxes; ++d) {
    if (intersection(a.ranges[d], b.ranges[d]).empty()) return false;
  }
  return true;
}

/// Its first element, in the whole array.
std::string corner(const Layout& layout, const Region& region) {
  Shape index = layout.start();
  for (size_t d = 0; d < index.size(); ++d) index[d] += region.ranges[d].begin;
  return index_text(index);
}

struct Held {
  Region region;
  int owner;
};

/// Sweeps along the axis that has the most different ranges.
void check_apart(const Layout& layout, std::vector<Held>& boxes) {
  const std::span<const int> classes = layout.distribution().owners->classes();
  const Index d = std::ranges::max_element(classes) - classes.begin();
  std::ranges::stable_sort(boxes, {}, [&](const Held& box) { return box.region.ranges[d].begin; });
  for (auto a = boxes.begin(); a != boxes.end(); ++a) {
    for (auto b = a + 1; b != boxes.end() && b->region.ranges[d].begin < a->region.ranges[d].end;
         ++b) {
      if (!meet(a->region, b->region)) continue;
      refuse(
          "the boxes of ranks {} and {} overlap in part, from element {}; those of a source must "
          "be equal or apart",
          std::min(a->owner, b->owner), std::max(a->owner, b->owner),
          corner(layout, intersection(a->region, b->region)));
    }
  }
}

bool is_covered(const Region& region, const std::vector<Held>& boxes) {
  Index missing = region.volume();
  for (const Held& box : boxes)
    missing -= meet(region, box.region) ? intersection(region, box.region).volume() : 0;
  return missing == 0;
}

/// Halves a region that is not covered, until it is the first element that is not.
Region first_hole(Region region, const std::vector<Held>& boxes) {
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

Index Region::volume() const {
  Index product = empty() ? 0 : 1;
  for (const Range range : ranges) product *= range.size();
  return product;
}

Layout make_boxes(const Shape& shape, std::span<const Region> boxes) {
  std::map<Region, int> owners;
  std::vector<int> originals(boxes.size());
  for (int rank = 0; rank < std::ssize(boxes); ++rank)
    originals[rank] =
        boxes[rank].empty() ? rank : owners.try_emplace(boxes[rank], rank).first->second;

  Axes spanned;
  Axes listed;
  double grid_cells = 1;
  for (size_t d = 0; d < shape.size(); ++d) {
    std::vector<Range> spans;
    spans.reserve(owners.size());
    for (const auto& [box, owner] : owners) spans.push_back(box.ranges[d]);
    std::ranges::sort(spans);
    spans.erase(std::unique(spans.begin(), spans.end()), spans.end());
    grid_cells *= static_cast<double>(spans.size());
    if (auto splits = splits_of(spans, shape[d]))
      listed.push_back(Axis::split_at(std::move(*splits)));
    spanned.push_back(Axis::spanned(shape[d], std::move(spans)));
  }

  // Sorted boxes are in C order.
  std::vector<int> table;
  table.reserve(owners.size());
  for (const auto& [box, owner] : owners) table.push_back(owner);
  if (listed.size() == shape.size() && grid_cells == static_cast<double>(table.size()))
    return make_layout(std::move(listed), std::move(table), originals);

  std::vector<Cell> cells;
  for (const auto& [box, owner] : owners) {
    Cell& cell = cells.emplace_back();
    for (size_t d = 0; d < shape.size(); ++d) {
      const std::vector<Range>& spans = spanned[d].spans();
      cell[d] = static_cast<int>(std::ranges::lower_bound(spans, box.ranges[d]) - spans.begin());
    }
  }
  auto list = std::make_shared<Owners>(class_counts(spanned).span(), std::move(table), originals,
                                       std::move(cells));
  return make_layout(std::move(spanned), std::move(list));
}

Region region_of(const Layout& layout, const Cell& cell) {
  Region region;
  for (int d = 0; d < layout.axis_count(); ++d) region.ranges[d] = window(layout, d).span(cell[d]);
  return region;
}

std::vector<Box> list_boxes(const Layout& layout) {
  std::vector<Box> boxes(layout.rank_count());
  for (int rank = 0; rank < std::ssize(boxes); ++rank) boxes[rank] = layout.box(rank);
  return boxes;
}

void check_source_boxes(const Transform& transform) {
  const Layout& source = transform.source;
  const Owners& owners = *source.distribution().owners;
  std::vector<Held> boxes;
  // Outside the window too, so that no two are cut to the same.
  const Layout unwindowed(std::make_shared<Distribution>(source.distribution()));
  boxes.reserve(owners.cell_count());
  for (Index n = 0; n < owners.cell_count(); ++n)
    boxes.push_back({region_of(unwindowed, owners.cell(n)), owners.table()[n]});
  check_apart(unwindowed, boxes);
  boxes.clear();
  for (Index n = 0; n < owners.cell_count(); ++n) {
    const Region region = region_of(source, owners.cell(n));
    if (!region.empty()) boxes.push_back({region, owners.table()[n]});
  }

  Region whole;
  for (int d = 0; d < source.axis_count(); ++d) whole.ranges[d] = {0, source.extent(d)};
  if (is_covered(whole, boxes)) return;
  const Owners& targets = *transform.target.distribution().owners;
  const Permutation axes = permutation(transform);
  for (Index n = 0; n < (targets.is_grid() ? 1 : targets.cell_count()); ++n) {
    Region needed = whole;
    if (!targets.is_grid()) {
      const Region box = region_of(transform.target, targets.cell(n));
      for (int d = 0; d < kMaxAxes; ++d) needed.ranges[axes[d]] = box.ranges[d];
    }
    if (!is_covered(needed, boxes))
      refuse("no box holds element {}, which the target needs",
             corner(source, first_hole(needed, boxes)));
  }
}

}  // namespace relayout::planning
