#include "planning/layout/canonical.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "planning/layout/holdings.hpp"

namespace relayout::planning {
namespace {

/// An axis, and for each of its classes the class of the axis that it was made from.
struct DerivedAxis {
  Axis axis;
  std::vector<int> parent;
};

Axis cyclic_if_possible(std::vector<Index> splits, std::vector<int> class_of, int classes) {
  const Index count = std::ssize(class_of);
  const Index block = count == 1 ? splits[1] : splits[2] - splits[1];
  for (Index i = 1; i < count; ++i) {
    const Index length = splits[i + 1] - splits[i];
    if (class_of[i] != i % classes || length > block || (length < block && i + 1 < count)) {
      return Axis::listed(std::move(splits), std::move(class_of));
    }
  }
  return Axis::cyclic(splits.back(), splits[1], block, classes, 0);
}

/// The classes that occur in a non-empty window, by first use.
std::vector<int> used_classes(const Window& window) {
  const Axis& axis = *window.axis;
  const Index first = axis.find(window.offset);
  Index last = axis.find(window.offset + window.size - 1);
  if (axis.is_cyclic()) last = std::min(last, first + axis.classes() - 1);
  std::vector<int> used;
  std::vector<bool> seen(axis.classes());
  for (Index n = first; n <= last; ++n) {
    const Interval interval = axis.interval(n);
    if (interval.begin == interval.end || seen[interval.cls]) continue;
    seen[interval.cls] = true;
    used.push_back(interval.cls);
  }
  return used;
}

using ClassLists = std::vector<std::vector<int>>;

/// Those of all cells with a class from each list, in C order. List d is of axis `axes[d]`.
std::vector<int> owners_of(const Layout& layout, std::span<const std::span<const int>> lists,
                           const Permutation& axes = kUnpermuted) {
  SmallVector<int, kMaxAxes> counts;
  for (const std::span<const int> list : lists) counts.push_back(static_cast<int>(list.size()));
  std::vector<int> owners;
  if (std::ranges::count(counts, 0) > 0) return owners;
  Cell place = {};
  Cell cell = {};
  do {
    for (size_t d = 0; d < lists.size(); ++d) cell[axes[d]] = lists[d][place[d]];
    owners.push_back(layout.distribution().owner(cell));
  } while (next_cell(place, counts.span()));
  return owners;
}

/// A box for each holding of a layout, with axis d taken from `axes[d]`.
Layout layout_of(const Layout& layout, const Holdings& holdings, const Permutation& axes) {
  const Distribution& distribution = layout.distribution();
  const Owners& owners = *distribution.owners;
  Shape shape(distribution.axes.size());
  for (size_t d = 0; d < shape.size(); ++d) shape[d] = layout.extent(axes[d]);
  std::vector<Region> boxes;
  std::vector<int> table;
  for (const Holding& holding : holdings) {
    Region& box = boxes.emplace_back();
    for (int d = 0; d < kMaxAxes; ++d) box.ranges[d] = holding.region.ranges[axes[d]];
    table.push_back(holding.owner);
  }
  if (std::ranges::adjacent_find(table) != table.end())
    return make_boxes(shape, boxes, std::move(table), owners.copies().originals());
  std::vector<Region> by_rank(owners.rank_count(), Region::nothing());
  for (size_t n = 0; n < boxes.size(); ++n) {
    for (const int rank : owners.copies().holders(table[n])) by_rank[rank] = boxes[n];
  }
  return make_boxes(shape, by_rank);
}

DerivedAxis canonical_axis(const Layout& layout, int d, const ClassLists& used) {
  const Window part = window(layout, d);
  const Axis& axis = *part.axis;
  const Index first = axis.find(part.offset);
  const Index last = axis.find(part.offset + part.size - 1);

  // The ranks of a process grid are distinct, so no two classes of a cyclic axis are equal.
  if (axis.is_cyclic() && axis.classes() == 1) {
    return {Axis::cyclic(part.size, part.size, part.size, 1, 0), used[d]};
  }
  if (axis.is_cyclic() && last - first >= 2) {
    return {Axis::cyclic(part.size, axis.interval(first).end - part.offset, axis.block(),
                         static_cast<int>(used[d].size()), 0),
            used[d]};
  }

  DerivedAxis result;
  std::vector<int> merged(axis.classes());
  std::map<std::vector<int>, int> by_owners;
  std::vector<std::span<const int>> slice(used.begin(), used.end());
  for (const int& cls : used[d]) {
    slice[d] = {&cls, 1};
    const auto [entry, added] =
        by_owners.try_emplace(owners_of(layout, slice), result.parent.size());
    if (added) result.parent.push_back(cls);
    merged[cls] = entry->second;
  }
  std::vector<Index> splits = {0};
  std::vector<int> class_of;
  for (Index n = first; n <= last; ++n) {
    const Interval interval = axis.interval(n);
    if (interval.begin == interval.end) continue;
    if (class_of.empty() || class_of.back() != merged[interval.cls]) {
      class_of.push_back(merged[interval.cls]);
      splits.push_back(0);
    }
    splits.back() = std::min(interval.end - part.offset, part.size);
  }
  result.axis = cyclic_if_possible(std::move(splits), std::move(class_of),
                                   static_cast<int>(result.parent.size()));
  return result;
}

}  // namespace

Layout canonical(const Layout& layout, RimPart part) {
  if (is_empty(layout)) return {};
  const Distribution& distribution = layout.distribution();
  if (!distribution.owners->is_grid() || distribution.halo.any()) {
    Layout boxes = layout_of(layout, holdings_of(layout, Zone::both, part), kUnpermuted);
    return boxes.distribution().owners->is_grid() ? canonical(boxes) : boxes;
  }
  ClassLists used(distribution.axes.size());
  for (int d = 0; d < distribution.axis_count(); ++d) used[d] = used_classes(window(layout, d));
  Axes axes;
  ClassLists parents;
  for (int d = 0; d < distribution.axis_count(); ++d) {
    DerivedAxis derived = canonical_axis(layout, d, used);
    axes.push_back(std::move(derived.axis));
    parents.push_back(std::move(derived.parent));
  }
  const std::vector<std::span<const int>> lists(parents.begin(), parents.end());
  return make_layout(std::move(axes), owners_of(layout, lists),
                     distribution.owners->copies().originals());
}

Layout canonical_without_repeats(const Layout& layout) {
  Layout plain = canonical(without_rims(layout));
  const Owners& owners = *plain.distribution().owners;
  if (owners.is_grid() || owners.most_cells_of_a_rank() <= 1) return plain;
  return canonical(layout_of(plain, once_on_each_rank(plain), kUnpermuted));
}

Layout permuted(const Layout& layout, const Permutation& order) {
  const Distribution& original = layout.distribution();
  if (!original.owners->is_grid()) return layout_of(layout, holdings_of(layout, Zone::box), order);
  std::vector<int> numbers(std::ranges::max(original.owners->classes()));
  std::iota(numbers.begin(), numbers.end(), 0);
  Axes axes;
  std::vector<std::span<const int>> lists;
  for (int d = 0; d < original.axis_count(); ++d) {
    axes.push_back(original.axes[order[d]]);
    lists.emplace_back(numbers.data(), axes.back().classes());
  }
  return make_layout(std::move(axes), owners_of(layout, lists, order),
                     original.owners->copies().originals());
}

}  // namespace relayout::planning
