#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "planning/layout/axis.hpp"

namespace relayout::planning {

/// An index of an index set has three coordinates: its local index in the source's class, its
/// local index in the target's class, and its position in the set. All three rise together, unless
/// the set is listed.
enum Coordinate { kSource, kTarget, kPosition };
using Coordinates = std::array<Index, 3>;

/// `count` stretches of `length` consecutive indices, `stride` apart.
struct Run {
  Coordinates start = {};
  Index length = 0;
  Index count = 1;
  Coordinates stride = {};

  Index size() const { return length * count; }
  bool operator==(const Run&) const = default;
};

/// A run takes the memory of so many listed indices.
constexpr Index kLeastMeanRun = 8;

/// The local indices at each position of a set, by side. A side that is another rank's may be
/// empty, and then reads as the position.
struct Listing {
  std::array<std::vector<Index>, 2> local;

  Index size() const { return std::max(std::ssize(local[kSource]), std::ssize(local[kTarget])); }
  Index at(int side, Index position) const {
    return local[side].empty() ? position : local[side][position];
  }
  void reserve(Index count) {
    for (std::vector<Index>& side : local) side.reserve(count);
  }
  void append(Index source, Index target) {
    local[kSource].push_back(source);
    local[kTarget].push_back(target);
  }
  /// The longest that starts at a position, and ends by another.
  Run stretch(Index position, Index end) const;
};

/// The indices of one dimension that lie in one class of the source and one of the target.
///
/// The first `head` runs occur once. The others form a period, which repeats `step` further on
/// until the set has `size` indices.
///
/// A *listed* set has no runs. Its indices may have any order and may repeat, so `position_of`,
/// `positions_in` and `span` hold only for a side on which they never fall.
struct IndexSet {
  int source_class = 0;
  int target_class = 0;
  Index size = 0;
  std::vector<Run> runs;
  Index head = 0;
  Coordinates step = {};
  std::shared_ptr<const Listing> listing = {};

  /// In runs if they are long and rise, and otherwise listed.
  static IndexSet of(Listing listing);
  Index memory_bytes() const;

  /// The set whose three coordinates are equal, for any index.
  static const IndexSet& identity();

  /// How many of its indices lie below a local index of one side.
  SetPosition position_of(Coordinate side, LocalIndex local) const {
    return SetPosition(count_below(side, local));
  }
  /// The local index on one side of the index at a position.
  LocalIndex at(Coordinate side, SetPosition position) const;
  /// The positions whose local indices on one side lie in a range.
  Range positions_in(Coordinate side, Range local) const {
    return {count_below(side, local.begin), count_below(side, local.end)};
  }
  /// From the local index at the first of some positions, to one past that at the last.
  Range span(Coordinate side, Range positions) const {
    return {at(side, SetPosition(positions.begin)), at(side, SetPosition(positions.end - 1)) + 1};
  }
  /// The number of stretches at these positions.
  Index stretches(Range positions) const;

  /// Calls `visit(const Run&)` with runs that cover the positions exactly, in rising order.
  template <class Visit>
  void for_each(Range positions, Visit&& visit) const {
    walk(positions, 1, visit);
  }

  /// The same in any order: the repeats of a short period come as a few long strided runs.
  template <class Visit>
  void for_each_unordered(Range positions, Visit&& visit) const {
    constexpr Index kShortPeriod = 64;
    walk(positions, step[kPosition] <= kShortPeriod ? kShortPeriod : 1, visit);
  }

  bool operator==(const IndexSet&) const = default;

 private:
  Index count_below(Coordinate coordinate, Index value) const;
  bool periodic() const { return head < std::ssize(runs); }
  Index head_size() const { return periodic() ? runs[head].start[kPosition] : size; }

  static Run shifted(Run run, const Coordinates& by, Index times) {
    for (size_t c = 0; c < by.size(); ++c) run.start[c] += by[c] * times;
    return run;
  }

  template <class Visit>
  static void visit_clipped(const Run& run, Range positions, Visit& visit) {
    Index from = std::max<Index>(positions.begin - run.start[kPosition], 0);
    const Index to = std::min(positions.end - run.start[kPosition], run.size());
    if (from == 0 && to == run.size()) return visit(run);
    if (run.count == 1) return visit(Run{shifted(run, {1, 1, 1}, from).start, to - from});
    while (from < to) {
      const Index within = from % run.length;
      Run part = shifted(shifted(run, run.stride, from / run.length), {1, 1, 1}, within);
      part.count = within == 0 ? (to - from) / run.length : 0;
      if (part.count == 0) {
        part.count = 1;
        part.length = std::min(run.length - within, to - from);
      }
      visit(part);
      from += part.size();
    }
  }

  /// Visits what runs [first, last), moved on by `periods`, hold of the positions.
  template <class Visit>
  void visit_runs(Index first, Index last, Index periods, Range positions, Visit& visit) const {
    const Index shift = periods * step[kPosition];
    auto run = std::partition_point(runs.begin() + first, runs.begin() + last, [&](const Run& r) {
      return r.start[kPosition] + r.size() + shift <= positions.begin;
    });
    for (; run != runs.begin() + last && run->start[kPosition] + shift < positions.end; ++run) {
      visit_clipped(shifted(*run, step, periods), positions, visit);
    }
  }

  /// Whole periods of at most `foldable` stretches are folded into strided runs.
  template <class Visit>
  void walk(Range positions, Index foldable, Visit& visit) const {
    if (positions.empty()) return;
    if (head == 1 && runs.size() == 1) return visit_clipped(runs[0], positions, visit);
    if (listing) {
      for (Index at = positions.begin; at < positions.end;) {
        const Run run = listing->stretch(at, positions.end);
        at += run.length;
        visit(run);
      }
      return;
    }
    const Index start = head_size();
    if (positions.begin < start) visit_runs(0, head, 0, positions, visit);
    if (positions.end <= start) return;
    const Index period = step[kPosition];
    const Index last = std::ssize(runs);
    const bool fold = foldable > 1 || (last - head == 1 && runs[head].count == 1);
    Index n = std::max<Index>(positions.begin - start, 0) / period;
    while (start + n * period < positions.end) {
      const Index at = start + n * period;
      const Index whole = fold && at >= positions.begin ? (positions.end - at) / period : 0;
      if (whole < 2) {
        visit_runs(head, last, n++, positions, visit);
        continue;
      }
      for (Index r = head; r < last; ++r) {
        for (Index k = 0; k < runs[r].count; ++k) {
          const Run first = shifted(shifted(runs[r], step, n), runs[r].stride, k);
          visit(Run{first.start, first.length, whole, step});
        }
      }
      n += whole;
    }
  }
};

}  // namespace relayout::planning
