#include "planning/overlay.hpp"

#include <numeric>
#include <unordered_map>

namespace relayout::planning {
namespace {

/// What one window looks like from an index onwards.
struct Outlook {
  int cls;
  Index local;
  Index length;  ///< Until the class changes.
  Index cycle;   ///< If a regular cycle of blocks starts here, its length; otherwise 0.
};

Outlook look(const Window& window, Index at) {
  const Axis& axis = *window.axis;
  const Index index = window.offset + at;
  if (axis.classes() == 1) return {0, index, window.size - at, 0};
  const Interval here = axis.interval(axis.find(index));
  const bool regular = axis.is_cyclic() && here.end - index == axis.block();
  return {here.cls, here.local + index - here.begin, here.end - index,
          regular ? axis.block() * axis.classes() : 0};
}

class OverlayBuilder {
 public:
  OverlayBuilder(const Window& source, const Window& target, const Budget& budget)
      : windows_{source, target}, budget_(budget) {}

  AxisOverlay build() {
    const Index size = windows_[kTarget].size;
    const Range period = find_period();
    walk({0, period.empty() ? size : period.begin});
    for (IndexSet& set : sets_) set.head = std::ssize(set.runs);
    if (!period.empty()) {
      walk(period);
      for (IndexSet& set : sets_) repeat(set, period.size());
    }
    std::sort(sets_.begin(), sets_.end(), [](const IndexSet& a, const IndexSet& b) {
      return std::pair(a.target_class, a.source_class) < std::pair(b.target_class, b.source_class);
    });
    return std::move(sets_);
  }

 private:
  /// The first period of the overlay, or nothing if it does not fit twice. It starts at the edge
  /// of a block, so that no stretch is cut in two.
  Range find_period() const {
    const Index size = windows_[kTarget].size;
    Index start = 0;
    Index length = 1;
    for (const Window& window : windows_) {
      const Axis& axis = *window.axis;
      if (size == 0 || !axis.is_cyclic() || axis.classes() == 1) return {};
      if (const Outlook first = look(window, 0); first.cycle == 0) {
        start = std::max(start, first.length);
      }
      const Index cycle = axis.block() * axis.classes();
      const Index factor = cycle / std::gcd(cycle, length);
      if (factor > size / length) return {};
      length *= factor;
    }
    return start + 2 * length <= size ? Range{start, start + length} : Range{};
  }

  void walk(Range range) {
    for (Index at = range.begin; at < range.end;) {
      const std::array<Outlook, 2> sides = {look(windows_[kSource], at),
                                            look(windows_[kTarget], at)};
      Index done = 0;
      for (const int fine : {kSource, kTarget}) {
        const Index room = std::min(sides[1 - fine].length, range.end - at);
        if (done == 0 && sides[fine].cycle > 0 && room / sides[fine].cycle >= 2) {
          done = add_cycles(at, fine, room / sides[fine].cycle);
        }
      }
      if (done == 0) {
        done = std::min({sides[kSource].length, sides[kTarget].length, range.end - at});
        add(at, Run{{}, done});
      }
      at += done;
    }
  }

  /// Whole cycles of the finer axis lie in one block of the other: one strided run a class.
  Index add_cycles(Index at, int fine, Index cycles) {
    const Axis& axis = *windows_[fine].axis;
    const Index cycle = axis.block() * axis.classes();
    Run run = {{}, axis.block(), cycles, {cycle, cycle, axis.block()}};
    run.stride[fine] = axis.block();
    for (int n = 0; n < axis.classes(); ++n) add(at + n * axis.block(), run);
    return cycles * cycle;
  }

  void add(Index at, Run run) {
    Budget::check(++run_count_, budget_.runs, "overlay runs");
    const Outlook source = look(windows_[kSource], at);
    const Outlook target = look(windows_[kTarget], at);
    const auto [place, added] =
        places_.try_emplace(Index{source.cls} << 32 | target.cls, sets_.size());
    if (added) sets_.push_back({source.cls, target.cls, 0, {}, 0, {}});
    IndexSet& set = sets_[place->second];
    run.start = {source.local, target.local, set.size};
    set.runs.push_back(run);
    set.size += run.size();
  }

  void repeat(IndexSet& set, Index period) const {
    if (set.head == std::ssize(set.runs)) return;
    set.step = {period / windows_[kSource].axis->classes(),
                period / windows_[kTarget].axis->classes(),
                set.size - set.runs[set.head].start[kPosition]};
    set.size = kMaxExtent;
    set.size = set.position_of(kTarget, windows_[kTarget].local_range(set.target_class).end);
  }

  std::array<Window, 2> windows_;
  const Budget& budget_;
  AxisOverlay sets_;
  std::unordered_map<Index, size_t> places_;
  Index run_count_ = 0;
};

}  // namespace

AxisOverlay overlay(const Window& source, const Window& target, const Budget& budget) {
  return OverlayBuilder(source, target, budget).build();
}

Overlay overlay(const Transform& transform, const Budget& budget) {
  Overlay result;
  if (transform.target.size().rows == 0 || transform.target.size().cols == 0) return result;
  for (const int d : {kRows, kCols}) {
    result[d] = overlay(window(transform.source, source_dimension(transform.op, d)),
                        window(transform.target, d), budget);
  }
  return result;
}

std::span<const IndexSet> sets_of_target(const AxisOverlay& sets, int target_class) {
  const auto first = std::partition_point(sets.begin(), sets.end(), [&](const IndexSet& set) {
    return set.target_class < target_class;
  });
  const auto last = std::partition_point(
      first, sets.end(), [&](const IndexSet& set) { return set.target_class == target_class; });
  return {first, last};
}

}  // namespace relayout::planning
