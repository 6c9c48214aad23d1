#include "planning/layout/index_set.hpp"

namespace relayout::planning {

const IndexSet& IndexSet::identity() {
  static const IndexSet set = {0, 0, kMaxExtent, {Run{{}, kMaxExtent}}, 1, {}};
  return set;
}

Index IndexSet::count_below(Coordinate coordinate, Index value) const {
  if (head == 1 && runs.size() == 1 && runs[0].count == 1)
    return std::clamp<Index>(value - runs[0].start[coordinate], 0, size);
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
