#include "planning/layout/overlay.hpp"

#include <numeric>
#include <optional>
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
  /// The sets are appended to `sets`.
  OverlayBuilder(const Window& source, const Window& target, const Budget& budget,
                 std::optional<ClassOf> only, AxisOverlay& sets)
      : windows_{source, target}, budget_(budget), only_(only), sets_(sets), first_(sets.size()) {}

  void build() {
    const Index size = windows_[kTarget].size;
    const Range period = find_period();
    walk({0, period.empty() ? size : period.begin});
    for (IndexSet& set : made()) set.head = std::ssize(set.runs);
    if (!period.empty()) {
      walk(period);
      for (IndexSet& set : made()) repeat(set, period.size());
    }
    std::ranges::sort(made(), [](const IndexSet& a, const IndexSet& b) {
      return std::pair(a.target_class, a.source_class) < std::pair(b.target_class, b.source_class);
    });
  }

 private:
  std::span<IndexSet> made() { return std::span(sets_).subspan(first_); }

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

  /// The first index from `at` on that has the wanted class, or one past the window.
  Index next_wanted(Index at) const {
    if (!only_) return at;
    const Window& window = windows_[only_->side];
    return at >= window.size ? at
                             : window.axis->next_in(only_->cls, window.offset + at) - window.offset;
  }

  void walk(Range range) {
    for (Index at = next_wanted(range.begin); at < range.end; at = next_wanted(at)) {
      const std::array<Outlook, 2> sides = look_at_both(at);
      Index done = 0;
      for (const int fine : {kSource, kTarget}) {
        const Index room = std::min(sides[1 - fine].length, range.end - at);
        if (done == 0 && sides[fine].cycle > 0 && room / sides[fine].cycle >= 2) {
          done = add_cycles(at, fine, room / sides[fine].cycle);
        }
      }
      if (done == 0) {
        done = std::min({sides[kSource].length, sides[kTarget].length, range.end - at});
        add(sides, Run{{}, done});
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
    const int classes = only_ && only_->side == fine ? 1 : axis.classes();
    for (int n = 0; n < classes; ++n) add(look_at_both(at + n * axis.block()), run);
    return cycles * cycle;
  }

  std::array<Outlook, 2> look_at_both(Index at) const {
    return {look(windows_[kSource], at), look(windows_[kTarget], at)};
  }

  void add(const std::array<Outlook, 2>& sides, Run run) {
    Budget::check(++run_count_, budget_.runs, "overlay runs");
    IndexSet& set = set_of(sides[kSource].cls, sides[kTarget].cls);
    run.start = {sides[kSource].local, sides[kTarget].local, set.size};
    set.runs.push_back(run);
    set.size += run.size();
  }

  /// The first few sets are searched for, so that a small overlay needs no table.
  IndexSet& set_of(int source_class, int target_class) {
    constexpr size_t kSearched = 8;
    for (IndexSet& set : made().first(std::min(made().size(), kSearched))) {
      if (set.source_class == source_class && set.target_class == target_class) return set;
    }
    if (made().size() >= kSearched) {
      const auto [place, added] =
          places_.try_emplace(Index{source_class} << 32 | target_class, sets_.size());
      if (!added) return sets_[place->second];
    }
    return sets_.emplace_back(IndexSet{source_class, target_class, 0, {}, 0, {}});
  }

  void repeat(IndexSet& set, Index period) const {
    if (set.head == std::ssize(set.runs)) return;
    set.step = {period / windows_[kSource].axis->classes(),
                period / windows_[kTarget].axis->classes(),
                set.size - set.runs[set.head].start[kPosition]};
    set.size = kMaxExtent;
    set.size = set.position_of(
        kTarget, windows_[kTarget].count_below(set.target_class, windows_[kTarget].size));
  }

  std::array<Window, 2> windows_;
  const Budget& budget_;
  std::optional<ClassOf> only_;
  AxisOverlay& sets_;
  size_t first_;
  std::unordered_map<Index, size_t> places_;
  Index run_count_ = 0;
};

/// Appends the sets of a range of the windows. An axis with a `local` index for that range's start
/// is cut down to its given class. Of another, a class of -1 stands for all.
void append_within(Range common, std::array<Window, 2> windows, std::array<int, 2> classes,
                   std::array<std::optional<Index>, 2> local, AxisOverlay& sets) {
  static const Axis whole = Axis::cyclic(kMaxExtent, kMaxExtent, kMaxExtent, 1, 0);
  std::optional<ClassOf> only;
  for (const Coordinate side : {kSource, kTarget}) {
    Window& window = windows[side];
    window = {local[side] ? &whole : window.axis,
              local[side].value_or(window.offset + common.begin), common.size()};
    if (!local[side] && classes[side] >= 0) only = {side, classes[side]};
  }
  const size_t first = sets.size();
  OverlayBuilder(windows[kSource], windows[kTarget], {}, only, sets).build();
  for (IndexSet& set : std::span(sets).subspan(first)) {
    if (classes[kSource] >= 0) set.source_class = classes[kSource];
    if (classes[kTarget] >= 0) set.target_class = classes[kTarget];
  }
}

}  // namespace

AxisOverlay overlay(const Window& source, const Window& target, const Budget& budget) {
  AxisOverlay sets;
  OverlayBuilder(source, target, budget, std::nullopt, sets).build();
  return sets;
}

void append_sets(const Window& source, const Window& target, ClassOf only, AxisOverlay& sets) {
  const Window& own = only.side == kSource ? source : target;
  if (!own.axis->is_spanned()) return OverlayBuilder(source, target, {}, only, sets).build();
  const Range span = own.span(only.cls);
  if (span.empty()) return;
  std::array classes = {-1, -1};
  std::array<std::optional<Index>, 2> local;
  classes[only.side] = only.cls;
  local[only.side] = own.count_below(only.cls, span.begin);
  append_within(span, {source, target}, classes, local, sets);
}

bool meet(const HeldAxis& source, const HeldAxis& target) {
  const Range common = intersection(source.range, target.range);
  const HeldAxis& cyclic = source.window.axis->is_cyclic() ? source : target;
  return !common.empty() && (!cyclic.window.axis->is_cyclic() ||
                             cyclic.window.count_below(cyclic.cls, common.begin) <
                                 cyclic.window.count_below(cyclic.cls, common.end));
}

void append_set(const HeldAxis& source, const HeldAxis& target, AxisOverlay& sets) {
  const Range common = intersection(source.range, target.range);
  const auto local = [&](const HeldAxis& side) {
    return side.window.axis->is_cyclic() ? std::nullopt : std::optional(side.local(common.begin));
  };
  append_within(common, {source.window, target.window}, {source.cls, target.cls},
                {local(source), local(target)}, sets);
}

Index set_size(const Window& source, int source_class, const Window& target, int target_class) {
  if (!source.axis->is_spanned()) return set_size(target, target_class, source, source_class);
  const Range span = source.span(source_class);
  if (target.axis->is_spanned())
    return std::max<Index>(intersection(span, target.span(target_class)).size(), 0);
  return span.empty() ? 0
                      : target.count_below(target_class, span.end) -
                            target.count_below(target_class, span.begin);
}

Overlay overlay(const Transform& transform, const Budget& budget) {
  const Distribution& target = transform.target.distribution();
  Overlay result(target.axes.size());
  if (is_empty(transform.target) || !target.owners->is_grid() ||
      !transform.source.distribution().owners->is_grid())
    return result;
  const Permutation axes = permutation(transform);
  for (int d = 0; d < target.axis_count(); ++d)
    result[d] = overlay(window(transform.source, axes[d]), window(transform.target, d), budget);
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
