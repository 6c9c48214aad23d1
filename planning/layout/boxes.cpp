#include "planning/layout/boxes.hpp"

#include <map>
#include <numeric>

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

std::vector<Cell> cells_of(const Axes& axes, std::span<const Region> boxes) {
  std::vector<Cell> cells(boxes.size());
  for (size_t n = 0; n < boxes.size(); ++n) {
    for (size_t d = 0; d < axes.size(); ++d) {
      const std::vector<Range>& spans = axes[d].spans();
      cells[n][d] =
          static_cast<int>(std::ranges::lower_bound(spans, boxes[n].ranges[d]) - spans.begin());
    }
  }
  return cells;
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
  auto list = std::make_shared<Owners>(class_counts(axes).span(), std::move(owners), originals,
                                       cells_of(axes, boxes));
  return make_layout(std::move(axes), std::move(list));
}

Layout make_numbered_boxes(const Shape& shape, std::span<const Region> boxes,
                           std::vector<int> owners, std::vector<int> numbers) {
  Axes axes = spanned_axes(shape, boxes);
  std::vector<Cell> cells = cells_of(axes, boxes);
  std::vector<int> order(boxes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int n) { return cells[n][0]; });
  std::vector<Range> spans;
  for (const int n : order) {
    cells[n][0] = static_cast<int>(spans.size());
    spans.push_back(boxes[n].ranges[0]);
  }
  axes[0] = Axis::spanned(shape[0], std::move(spans));
  auto list =
      std::make_shared<Owners>(class_counts(axes).span(), std::move(owners), std::span<const int>(),
                               std::move(cells), std::move(numbers));
  return make_layout(std::move(axes), std::move(list));
}

Box box_of(const Layout& layout, const Cell& cell) {
  Box box;
  for (int d = 0; d < layout.axis_count(); ++d) {
    const Interval interval = layout.distribution().axes[d].interval(cell[d]);
    box.start.push_back(interval.begin);
    box.stop.push_back(interval.end);
  }
  return box;
}

std::vector<Box> list_boxes(const Layout& layout) {
  const Owners& owners = *layout.distribution().owners;
  std::vector<Box> boxes(owners.is_numbered() ? owners.cell_count() : layout.rank_count());
  for (int n = 0; n < std::ssize(boxes); ++n) {
    if (owners.is_numbered()) {
      boxes[owners.box_number(n)] = box_of(layout, owners.box(n));
    } else {
      boxes[n] = layout.box(n);
    }
  }
  return boxes;
}

std::vector<int> list_owners(const Layout& layout) {
  const Owners& owners = *layout.distribution().owners;
  std::vector<int> by_number(owners.cell_count());
  for (Index n = 0; n < owners.cell_count(); ++n)
    by_number[owners.box_number(n)] = owners.table()[n];
  return by_number;
}

}  // namespace relayout::planning
