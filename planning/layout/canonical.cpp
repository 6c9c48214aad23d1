#include "planning/layout/canonical.hpp"

#include <algorithm>
#include <map>

#include "planning/layout/distribution.hpp"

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

DerivedAxis canonical_axis(const Layout& layout, int d,
                           const std::array<std::vector<int>, 2>& used) {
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
  for (const int cls : used[d]) {
    std::vector<int> owners;
    owners.reserve(used[1 - d].size());
    for (const int other : used[1 - d]) {
      owners.push_back(
          layout.distribution().owner(d == kRows ? Cell{cls, other} : Cell{other, cls}));
    }
    const auto [entry, added] = by_owners.try_emplace(std::move(owners), result.parent.size());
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

Layout canonical(const Layout& layout) {
  if (layout.size().rows == 0 || layout.size().cols == 0) return {};
  const std::array used = {used_classes(window(layout, kRows)),
                           used_classes(window(layout, kCols))};
  DerivedAxis rows = canonical_axis(layout, kRows, used);
  DerivedAxis cols = canonical_axis(layout, kCols, used);
  std::vector<int> owners;
  owners.reserve(rows.parent.size() * cols.parent.size());
  for (const int row : rows.parent) {
    for (const int col : cols.parent) owners.push_back(layout.distribution().owner({row, col}));
  }
  return make_layout(std::move(rows.axis), std::move(cols.axis), std::move(owners));
}

Layout transposed(const Layout& layout) {
  const Distribution& original = layout.distribution();
  std::vector<int> owners;
  owners.reserve(Index{original.axes[kRows].classes()} * original.axes[kCols].classes());
  for (int col = 0; col < original.axes[kCols].classes(); ++col) {
    for (int row = 0; row < original.axes[kRows].classes(); ++row) {
      owners.push_back(original.owner({row, col}));
    }
  }
  return make_layout(original.axes[kCols], original.axes[kRows], std::move(owners));
}

}  // namespace relayout::planning
