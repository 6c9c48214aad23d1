#include "planning/layout/axis.hpp"

#include <algorithm>
#include <numeric>

namespace relayout::planning {

Axis Axis::cyclic(Index extent, Index first_block, Index block, int classes, int start) {
  Axis axis;
  axis.extent_ = extent;
  axis.classes_ = classes;
  axis.first_block_ = std::min(first_block, std::max<Index>(extent, 1));
  axis.block_ = std::min(block, std::max<Index>(extent, 1));
  axis.start_ = start;
  return axis;
}

Axis Axis::listed(std::vector<Index> splits, std::vector<int> class_of) {
  Axis axis;
  axis.extent_ = splits.back();
  axis.classes_ = class_of.empty() ? 0 : *std::max_element(class_of.begin(), class_of.end()) + 1;
  axis.class_begin_.assign(axis.classes_ + 1, 0);
  std::vector<Index> filled(axis.classes_, 0);
  for (size_t i = 0; i < class_of.size(); ++i) {
    axis.local_of_.push_back(filled[class_of[i]]);
    filled[class_of[i]] += splits[i + 1] - splits[i];
    ++axis.class_begin_[class_of[i] + 1];
    const Index length = splits[i + 1] - splits[i];
    axis.longest_ = std::max(axis.longest_, length);
    if (length > 0 && splits[i] > 0 && splits[i + 1] < axis.extent_)
      axis.shortest_ = std::min(axis.shortest_, length);
  }
  std::partial_sum(axis.class_begin_.begin(), axis.class_begin_.end(), axis.class_begin_.begin());
  std::vector<Index> next = axis.class_begin_;
  axis.by_class_.resize(class_of.size());
  for (Index i = 0; i < std::ssize(class_of); ++i) axis.by_class_[next[class_of[i]]++] = i;
  axis.splits_ = std::move(splits);
  axis.class_of_ = std::move(class_of);
  return axis;
}

Axis Axis::split_at(std::vector<Index> splits) {
  std::vector<int> classes(splits.size() - 1);
  std::iota(classes.begin(), classes.end(), 0);
  return listed(std::move(splits), std::move(classes));
}

Axis Axis::spanned(Index extent, std::vector<Range> spans) {
  Axis axis;
  axis.extent_ = extent;
  axis.classes_ = static_cast<int>(spans.size());
  for (const Range span : spans) {
    axis.longest_ = std::max(axis.longest_, span.size());
    if (span.begin < 0 || span.end > extent) axis.has_span_past_end_ = true;
  }
  axis.spans_ = std::move(spans);
  return axis;
}

Index Axis::interval_count() const {
  if (!is_cyclic()) return is_spanned() ? classes_ : std::ssize(class_of_);
  return extent_ == 0 ? 0 : find(extent_ - 1) + 1;
}

Interval Axis::interval(Index number) const {
  if (!is_cyclic()) {
    if (is_spanned())
      return {spans_[number].begin, spans_[number].end, static_cast<int>(number), 0};
    return {splits_[number], splits_[number + 1], class_of_[number], local_of_[number]};
  }
  if (number == 0) return {0, std::min(first_block_, extent_), start_, 0};
  const Index begin = first_block_ + (number - 1) * block_;
  const Index cycle = number / classes_;
  const Index step = number % classes_;
  return {begin, std::min(begin + block_, extent_), static_cast<int>((start_ + step) % classes_),
          cycle * block_ + (step == 0 ? first_block_ - block_ : 0)};
}

Index Axis::find(Index index) const {
  if (is_cyclic()) return index < first_block_ ? 0 : 1 + (index - first_block_) / block_;
  return std::upper_bound(splits_.begin(), splits_.end(), index) - splits_.begin() - 1;
}

Index Axis::intervals_in(int cls) const {
  if (!is_cyclic()) return is_spanned() ? 1 : class_begin_[cls + 1] - class_begin_[cls];
  return divide_up(interval_count() - turn(cls), classes_);
}

Index Axis::nth_interval(int cls, Index n) const {
  if (is_spanned()) return cls;
  return is_cyclic() ? turn(cls) + n * classes_ : by_class_[class_begin_[cls] + n];
}

Index Axis::find_local(int cls, Index local) const {
  if (is_cyclic()) {
    const Index first = cls == start_ ? first_block_ : block_;
    return local < first ? 0 : 1 + (local - first) / block_;
  }
  const auto begin = by_class_.begin() + class_begin_[cls];
  const auto after = std::partition_point(begin, by_class_.begin() + class_begin_[cls + 1],
                                          [&](Index i) { return local_of_[i] <= local; });
  return after - begin - 1;
}

LocalIndex Axis::count_below(int cls, GlobalIndex below) const {
  if (is_spanned())
    return LocalIndex(std::clamp<Index>(below - spans_[cls].begin, 0, spans_[cls].size()));
  const Index index = std::min<Index>(below, extent_);
  if (index <= 0) return LocalIndex(0);
  if (is_cyclic())
    return LocalIndex(count_in_cycle(index, first_block_, block_, classes_, turn(cls)));
  // Intervals of the class that begin below the index.
  const auto begin = by_class_.begin() + class_begin_[cls];
  const Index started = std::partition_point(begin, by_class_.begin() + class_begin_[cls + 1],
                                             [&](Index i) { return splits_[i] < index; }) -
                        begin;
  if (started == 0) return LocalIndex(0);
  const Interval last = interval(nth_interval(cls, started - 1));
  return LocalIndex(last.local + std::min(last.end, index) - last.begin);
}

GlobalIndex Axis::global(int cls, LocalIndex local) const {
  if (is_spanned()) return GlobalIndex(spans_[cls].begin + local);
  const Interval holder = interval(nth_interval(cls, find_local(cls, local)));
  return GlobalIndex(holder.begin + local - holder.local);
}

Index Axis::next_in(int cls, Index index) const {
  if (!is_cyclic()) {
    const LocalIndex local = count_below(cls, GlobalIndex(index));
    return local < class_size(cls) ? global(cls, local) : extent_;
  }
  if (classes_ == 1) return index;
  const Index number = find(index);
  const Index ahead = turn(cls) - number % classes_;
  return ahead == 0 ? index
                    : first_block_ + (number + ahead + (ahead < 0 ? classes_ : 0) - 1) * block_;
}

Index Axis::memory_bytes() const {
  const auto bytes = [](const auto&... lists) { return (std::span(lists).size_bytes() + ...); };
  return static_cast<Index>(bytes(spans_, splits_, class_of_, local_of_, by_class_, class_begin_));
}

void Axis::encode(Encoder& encoder) const {
  encoder.add(block_);
  if (is_cyclic()) {
    for (const Index value : {extent_, first_block_, Index{classes_}, Index{start_}}) {
      encoder.add(value);
    }
  } else if (is_spanned()) {
    encoder.add(-1 - std::ssize(spans_));
    encoder.add(extent_);
    for (const Range span : spans_) {
      encoder.add(span.begin);
      encoder.add(span.end);
    }
  } else {
    encoder.add_all(splits_);
    encoder.add_all(class_of_);
  }
}

Fingerprint Axis::fingerprint() const {
  if (is_cyclic()) return fingerprint_of<Index>({extent_, first_block_, block_, classes_, start_});
  Encoder encoder;
  encode(encoder);
  return relayout::fingerprint(encoder.bytes());
}

}  // namespace relayout::planning
