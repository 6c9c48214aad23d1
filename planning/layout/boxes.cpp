#include "planning/layout/boxes.hpp"

#include <map>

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

Axes spanned_axes(const Shape& shape, std::span<const Region> boxes) {
  Axes axes;
  for (size_t d = 0; d < shape.size(); ++d) {
    std::vector<Range> spans;
    spans.reserve(boxes.size());
    for (const Region& box : boxes) spans.push_back(box.ranges[d]);
    std::ranges::sort(spans);
    spans.erase(std::unique(spans.begin(), spans.end()), spans.end());
    axes.push_back(Axis::spanned(shape[d], std::move(spans)));
  }
  return axes;
}

}  // namespace

Region intersection(Region a, const Region& b) {
  for (int d = 0; d < kMaxAxes; ++d) a.ranges[d] = intersection(a.ranges[d], b.ranges[d]);
  return a;
}

Region around(Region a, const Region& b) {
  if (a.empty() || b.empty()) return a.empty() ? b : a;
  for (int d = 0; d < kMaxAxes; ++d) {
    a.ranges[d] = {std::min(a.ranges[d].begin, b.ranges[d].begin),
                   std::max(a.ranges[d].end, b.ranges[d].end)};
  }
  return a;
}

bool meet(const Region& a, const Region& b) {
  for (int d = 0; d < kMaxAxes; ++d) {
    if (intersection(a.ranges[d], b.ranges[d]).empty()) return false;
  }
  return true;
}

Region whole_of(const Layout& layout) {
  Region whole;
  for (int d = 0; d < layout.axis_count(); ++d) whole.ranges[d] = {0, layout.extent(d)};
  return whole;
}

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

  // Sorted boxes are in C order.
  std::vector<Region> distinct;
  std::vector<int> table;
  for (const auto& [box, owner] : owners) {
    distinct.push_back(box);
    table.push_back(owner);
  }
  Axes listed;
  double grid_cells = 1;
  for (const Axis& axis : spanned_axes(shape, distinct)) {
    grid_cells *= axis.classes();
    if (auto splits = splits_of(axis.spans(), axis.extent()))
      listed.push_back(Axis::split_at(std::move(*splits)));
  }
  if (listed.size() == shape.size() && grid_cells == static_cast<double>(table.size()))
    return make_layout(std::move(listed), std::move(table), originals);
  return make_boxes(shape, distinct, std::move(table), originals);
}

Layout make_boxes(const Shape& shape, std::span<const Region> boxes, std::vector<int> owners,
                  std::span<const int> originals) {
  Axes axes = spanned_axes(shape, boxes);
  std::vector<Cell> cells;
  for (const Region& box : boxes) {
    Cell& cell = cells.emplace_back();
    for (size_t d = 0; d < shape.size(); ++d) {
      const std::vector<Range>& spans = axes[d].spans();
      cell[d] = static_cast<int>(std::ranges::lower_bound(spans, box.ranges[d]) - spans.begin());
    }
  }
  auto list = std::make_shared<Owners>(class_counts(axes).span(), std::move(owners), originals,
                                       std::move(cells));
  return make_layout(std::move(axes), std::move(list));
}

std::vector<Box> list_boxes(const Layout& layout) {
  std::vector<Box> boxes(layout.rank_count());
  for (int rank = 0; rank < std::ssize(boxes); ++rank) boxes[rank] = layout.box(rank);
  return boxes;
}

}  // namespace relayout::planning
