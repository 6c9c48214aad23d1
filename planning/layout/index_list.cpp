#include "planning/layout/index_list.hpp"

#include <boost/sort/spreadsort/integer_sort.hpp>
#include <numeric>

namespace relayout::planning {

std::shared_ptr<const IndexList::Sorted> IndexList::sorted() const {
  const std::lock_guard lock(mutex_);
  if (auto kept = sorted_.lock()) return kept;
  auto entries = std::make_shared<Sorted>();
  entries->reserve(indices.size());
  for (const Index index : indices) entries->push_back({index, std::ssize(*entries)});
  boost::sort::spreadsort::integer_sort(
      entries->begin(), entries->end(),
      [](const Entry& entry, unsigned bits) { return entry.index >> bits; },
      [](const Entry& a, const Entry& b) { return a.index < b.index; });
  // That sort is not stable.
  for (auto first = entries->begin(); first != entries->end();) {
    const auto last = std::find_if(first, entries->end(),
                                   [&](const Entry& entry) { return entry.index != first->index; });
    if (last - first > 1) std::sort(first, last);
    first = last;
  }
  sorted_ = entries;
  return entries;
}

Layout make_list_layout(const Shape& shape, std::span<const Region> boxes,
                        std::shared_ptr<const IndexList> list, const Fingerprint& all_lists) {
  std::vector<int> owners(boxes.size());
  std::iota(owners.begin(), owners.end(), 0);
  auto made = std::make_shared<Distribution>(
      make_boxes(shape, boxes, std::move(owners), {}).distribution());
  made->fingerprint =
      fingerprint_of<std::uint64_t>({made->fingerprint[0], made->fingerprint[1], all_lists[0],
                                     all_lists[1], static_cast<std::uint64_t>(list->axis)});
  made->list = std::move(list);
  return Layout(std::move(made));
}

void ListOverlay::deal_out(const Window& cyclic) {
  const Axis& axis = *cyclic.axis;
  by_class_.resize(axis.classes());
  std::vector<Index> counts(axis.classes());
  const auto for_each_entry = [&](auto visit) {
    Interval block;
    for (const auto [index, place] : *sorted_) {
      const Index at = cyclic.offset + index;
      if (at >= block.end) block = axis.interval(axis.find(at));
      visit(block.cls, block.local + at - block.begin, place);
    }
  };
  for_each_entry([&](int cls, Index /*local*/, Index /*place*/) { ++counts[cls]; });
  for (int cls = 0; cls < axis.classes(); ++cls) by_class_[cls].reserve(counts[cls]);
  for_each_entry([&](int cls, Index local, Index place) {
    by_class_[cls].local[side_].push_back(place);
    by_class_[cls].local[1 - side_].push_back(local);
  });
  sorted_.reset();
}

Listing ListOverlay::within(const HeldAxis& other) {
  if (other.window.axis->is_cyclic()) {
    if (by_class_.empty()) deal_out(other.window);
    return by_class_[other.cls];
  }
  const auto from = [&](Index index) {
    return std::ranges::lower_bound(*sorted_, index, {}, &IndexList::Entry::index);
  };
  const std::span entries(from(other.range.begin), from(other.range.end));
  const Index shift = other.local(0);
  Listing found;
  found.reserve(std::ssize(entries));
  for (const auto [index, place] : entries) {
    found.local[side_].push_back(place);
    found.local[1 - side_].push_back(index + shift);
  }
  return found;
}

}  // namespace relayout::planning
