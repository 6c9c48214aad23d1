#include "planning/layout/reach.hpp"

#include <algorithm>
#include <numeric>
#include <queue>

#include "planning/layout/overlay.hpp"

namespace relayout::planning {
namespace {

/// The most intervals of an axis that so many consecutive indices touch.
Index most_touched(const Axis& axis, Index length) {
  if (!axis.is_spanned()) return length <= 1 ? length : (length - 2) / axis.shortest() + 2;
  // Some such indices end where a span begins.
  std::priority_queue<Index, std::vector<Index>, std::greater<>> ends;
  Index most = 0;
  for (const Range span : axis.spans()) {
    ends.push(span.end);
    while (!ends.empty() && ends.top() <= span.begin + 1 - length) ends.pop();
    most = std::max(most, std::ssize(ends));
  }
  return most;
}

/// Where a window's regular blocks begin, counted from its start.
Index first_edge(const Window& window) { return window.axis->first_block() - window.offset; }

/// True if the first block is longer than the others as far as the window sees it, so that it does
/// not fit their pattern.
bool starts_irregularly(const Window& window) { return first_edge(window) > window.axis->block(); }

Index cyclic_classes_met(const Window& own, const Window& other) {
  const Index own_block = own.axis->block();
  const Index other_block = other.axis->block();
  const Index own_cycle = own_block * own.axis->classes();
  const Index other_cycle = other_block * other.axis->classes();
  // An own block starts at most this far into one of the other's.
  const Index unit = std::gcd(own_block, other_block);
  const Index phase = (first_edge(own) - first_edge(other)) % unit;
  const Index latest = other_block - unit + (phase < 0 ? phase + unit : phase);
  const Index each = (latest + own_block - 1) / other_block + 1;
  // The blocks of one class meet the same classes again after a period.
  const Index blocks = std::min(other_cycle / std::gcd(own_cycle, other_cycle),
                                divide_up(most_touched(*own.axis, own.size), own.axis->classes()));
  const Index irregular =
      (starts_irregularly(own) ? most_touched(*other.axis, first_edge(own)) : 0) +
      (starts_irregularly(other) ? 1 : 0);
  return std::min<Index>(each, kMaxRanks) * std::min<Index>(blocks, kMaxRanks) + irregular;
}

/// The same as `most_classes_met`, with rims of this width in all.
Index most_classes_met_by_rims(const Window& own, const Window& other, Index width, bool wraps) {
  const Axis& axis = *other.axis;
  if (own.axis->is_cyclic()) return axis.classes();
  const Index touched = most_touched(axis, own.axis->longest() + width);
  // A range that wraps is two, which may each end within an interval.
  return std::min<Index>(axis.classes(), !wraps              ? touched
                                         : axis.is_spanned() ? 2 * touched
                                                             : touched + 2);
}

}  // namespace

Index most_classes_met(const Window& own, const Window& other) {
  const Index all = std::min<Index>(other.axis->classes(), most_touched(*other.axis, own.size));
  if (all <= 1 || own.axis->classes() == 1) return all;
  if (own.axis->is_cyclic() && other.axis->is_cyclic())
    return std::min(all, cyclic_classes_met(own, other));
  const Index blocks =
      own.axis->is_cyclic() ? divide_up(most_touched(*own.axis, own.size), own.axis->classes()) : 1;
  return std::min(
      all, std::min(blocks, all) * std::min(most_touched(*other.axis, own.axis->longest()), all));
}

Fragmentation fragmentation(const Window& source, const Window& target, int target_class) {
  const Axis& from = *source.axis;
  const Axis& to = *target.axis;
  if (!to.is_cyclic() || to.classes() == 1) {
    // The class is one interval.
    const Index begin = to.next_in(target_class, target.offset) - target.offset + source.offset;
    const Index size = target.local_range(target_class).size();
    const Index cuts = from.find(begin + size - 1) - from.find(begin) + 1;
    return {std::min<Index>(cuts, from.classes()), size / cuts};
  }
  const Index source_blocks =
      from.find(source.offset + source.size - 1) - from.find(source.offset) + 1;
  Index edges = source_blocks + divide_up(target.size, to.block());
  if (from.is_cyclic()) {
    // Some edges of the two fall together.
    const Index unit = std::gcd(from.block(), to.block());
    if ((first_edge(source) - first_edge(target)) % unit == 0)
      edges -= target.size / (from.block() / unit) / to.block();
  }
  return {most_classes_met(target, source), target.size / std::max<Index>(edges, 1)};
}

int most_peers(std::span<const Transform> batch, int ranks) {
  const Index others = ranks - 1;
  if (others <= 1) return static_cast<int>(others);
  std::array<Index, 2> peers = {};
  for (const Transform& member : batch) {
    if (has_list(member)) continue;
    const Permutation axes = permutation(member);
    const Distribution& target = member.target.distribution();
    const Distribution& source = member.source.distribution();
    const bool sums = has_terms(member);
    const Halo read = sums ? source.halo : Halo();
    for (const int side : {kSource, kTarget}) {
      const Owners& own = *(side == kSource ? source : target).owners;
      const Index copies = side == kSource ? target.owners->copies().most_holders()
                           : sums          ? source.owners->copies().most_holders()
                                           : 1;
      Index met = std::min(own.most_cells_of_a_rank() * copies, others);
      for (int d = 0; d < target.axis_count(); ++d) {
        const std::array windows = {window(member.source, axes[d]), window(member.target, d)};
        const Index width = read.width(axes[d]) + target.halo.width(d);
        const bool may_meet_all = (read.periodic[axes[d]] && target.halo.periodic[d]) ||
                                  windows[kSource].axis->has_span_past_end() ||
                                  windows[kTarget].axis->has_span_past_end();
        met *= may_meet_all ? windows[1 - side].axis->classes()
               : width == 0
                   ? most_classes_met(windows[side], windows[1 - side])
                   : most_classes_met_by_rims(windows[side], windows[1 - side], width,
                                              read.periodic[axes[d]] || target.halo.periodic[d]);
        met = std::min(met, others);
      }
      peers[side] += met;
    }
  }
  return static_cast<int>(std::min(std::max(peers[kSource], peers[kTarget]), others));
}

bool is_all_to_all(const Transform& transform, int ranks) {
  constexpr Index kMostSetsPerRank = 64;
  const Distribution& source = transform.source.distribution();
  const Distribution& target = transform.target.distribution();
  if (source.owners->cell_count() != ranks || target.owners->cell_count() != ranks ||
      transform.triangle != Triangle{} || most_peers({&transform, 1}, ranks) + 1 < ranks)
    return false;
  const Permutation axes = permutation(transform);
  for (int d = 0; d < target.axis_count(); ++d) {
    const Index pairs = Index{source.axes[axes[d]].classes()} * target.axes[d].classes();
    if (pairs > kMostSetsPerRank * ranks ||
        std::ssize(overlay(window(transform.source, axes[d]), window(transform.target, d))) < pairs)
      return false;
  }
  return true;
}

}  // namespace relayout::planning
