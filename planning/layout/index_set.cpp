#include "planning/layout/index_set.hpp"

namespace relayout::planning {

Run Listing::stretch(Index position, Index end) const {
  Run run = {{at(kSource, position), at(kTarget, position), position}, 1};
  while (position + run.length < end &&
         at(kSource, position + run.length) == run.start[kSource] + run.length &&
         at(kTarget, position + run.length) == run.start[kTarget] + run.length)
    ++run.length;
  return run;
}

IndexSet IndexSet::of(Listing listing) {
  IndexSet set = {.size = listing.size(), .runs = {}};
  const auto follows = [&](const Run& run) {
    const Run& last = set.runs.back();
    return run.start[kSource] >= last.start[kSource] + last.length &&
           run.start[kTarget] >= last.start[kTarget] + last.length;
  };
  for (Index at = 0; at < set.size; at += set.runs.back().length) {
    const Run run = listing.stretch(at, set.size);
    // It gives up early, before the runs outgrow the list.
    const bool are_short = std::ssize(set.runs) * kLeastMeanRun >
                           std::min(set.size, 2 * at + set.size / kLeastMeanRun);
    if (at > 0 && (are_short || !follows(run))) {
      for (std::vector<Index>& side : listing.local) side.shrink_to_fit();
      return {
          .size = set.size, .runs = {}, .listing = std::make_shared<Listing>(std::move(listing))};
    }
    set.runs.push_back(run);
  }
  set.head = std::ssize(set.runs);
  return set;
}

Index IndexSet::memory_bytes() const {
  const size_t listed =
      listing ? listing->local[kSource].capacity() + listing->local[kTarget].capacity() : 0;
  return static_cast<Index>(sizeof(IndexSet) + runs.capacity() * sizeof(Run) +
                            listed * sizeof(Index));
}

const IndexSet& IndexSet::identity() {
  static const IndexSet set = {0, 0, kMaxExtent, {Run{{}, kMaxExtent}}, 1, {}};
  return set;
}

Index IndexSet::count_below(Coordinate coordinate, Index value) const {
  if (head == 1 && runs.size() == 1 && runs[0].count == 1)
    return std::clamp<Index>(value - runs[0].start[coordinate], 0, size);
  if (listing) {
    const std::vector<Index>& local = listing->local[coordinate];
    return std::ranges::lower_bound(local, value) - local.begin();
  }
  auto first = runs.begin();
  auto last = runs.begin() + head;
  Index periods = 0;
  if (periodic() && value > runs[head].start[coordinate]) {
    periods = (value - runs[head].start[coordinate]) / step[coordinate];
    value -= periods * step[coordinate];
    first = last;
    last = runs.end();
  }
  const auto after = std::partition_point(
      first, last, [&](const Run& run) { return run.start[coordinate] <= value; });
  if (after == first) return 0;
  const Run& run = after[-1];
  const Index beyond = value - run.start[coordinate];
  const Index whole = run.count > 1 ? std::min(beyond / run.stride[coordinate], run.count - 1) : 0;
  const Index within = std::min(beyond - whole * run.stride[coordinate], run.length);
  return std::min(size,
                  periods * step[kPosition] + run.start[kPosition] + whole * run.length + within);
}

LocalIndex IndexSet::at(Coordinate side, SetPosition position) const {
  if (listing) return LocalIndex(listing->at(side, position));
  Index value = 0;
  for_each({position, position + 1}, [&](const Run& run) { value = run.start[side]; });
  return LocalIndex(value);
}

Index IndexSet::stretches(Range positions) const {
  Index total = 0;
  const auto add = [&](const Run& run) { total += run.count; };
  // Whole periods are counted once. They are cut at a period's start, which splits no stretch.
  if (periodic()) {
    const Index period = step[kPosition];
    const Index start = head_size();
    const Index from =
        start + divide_up(std::max<Index>(positions.begin - start, 0), period) * period;
    if (const Index whole = (positions.end - from) / period; whole > 0) {
      for_each({from, from + period}, add);
      total *= whole;
      for_each({from + whole * period, positions.end}, add);
      positions.end = from;
    }
  }
  for_each(positions, add);
  return total;
}

}  // namespace relayout::planning
