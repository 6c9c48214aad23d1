#include "planning/packages/traffic.hpp"

#include <numeric>

namespace relayout::planning {
namespace {

const IndexSet* find_source(std::span<const IndexSet> sets, int source_class) {
  const auto found = std::partition_point(sets.begin(), sets.end(), [&](const IndexSet& set) {
    return set.source_class < source_class;
  });
  return found != sets.end() && found->source_class == source_class ? &*found : nullptr;
}

}  // namespace

Traffic::CellsByOwner::CellsByOwner(const Owners& all, int ranks)
    : owners(&all), cells(all.cell_count()), begin(ranks + 1) {
  const std::vector<int>& table = all.table();
  for (const int owner : table) ++begin[owner + 1];
  std::partial_sum(begin.begin(), begin.end(), begin.begin());
  std::vector<Index> next = begin;
  for (Index n = 0; n < all.cell_count(); ++n) cells[next[table[n]]++] = n;
}

Traffic::Member::Member(const Step& whole, const Overlay& sets, int ranks)
    : transform(&whole),
      axis_count(whole.target.distribution().axis_count()),
      axes(permutation(whole)),
      packed_along(static_cast<int>(std::ranges::find(axes, 0) - axes.begin())),
      mask(whole.target, whole.triangle),
      sources(*whole.source.distribution().owners, ranks),
      targets(*whole.target.distribution().owners, ranks),
      source_owners(sources.owners->table().data()) {
  if (!sources.owners->is_grid()) source_boxes = BoxTree(whole.source);
  if (whole.combine != Combine::sum && has_overlaps(whole.source)) {
    overlapping = {holdings_of(whole.source, Zone::box), axis_count};
    unshared = {without_overlaps(whole.source), axis_count};
  }
  for (int d = 0; d < axis_count; ++d) {
    from[d] = window(whole.source, axes[d]);
    to[d] = window(whole.target, d);
    if (!sources.owners->is_grid()) continue;
    owner_steps[d] = 1;
    for (const int classes : sources.owners->classes().subspan(axes[d] + 1))
      owner_steps[d] *= classes;
    if (!targets.owners->is_grid()) continue;
    sets_of_target.emplace_back();
    factors.emplace_back(to[d].axis->classes());
    for (int cls = 0; cls < to[d].axis->classes(); ++cls) {
      for (const IndexSet& set :
           sets_of_target[d].emplace_back(planning::sets_of_target(sets[d], cls))) {
        factors[d][cls].push_back(
            {.size = set.size,
             .runs = d == packed_along ? set.stretches({0, set.size}) : set.size,
             .owner_offset = set.source_class * owner_steps[d]});
      }
    }
  }
}

Region Traffic::Member::region_for(const Cell& target) const {
  Region region;
  for (int d = 0; d < axis_count; ++d) {
    const Range local = to[d].local_range(target[d]);
    if (local.empty()) return Region::nothing();
    region.ranges[axes[d]] = {to[d].index_of(target[d], LocalIndex(local.begin)),
                              to[d].index_of(target[d], LocalIndex(local.end - 1)) + 1};
  }
  return region;
}

void Traffic::Member::list_factors(const Cell& target, std::vector<Factor>& room,
                                   Factors& lists) const {
  std::array<size_t, kMaxAxes + 1> ends = {};
  for (int d = 0; d < axis_count; ++d) {
    const Axis& axis = *from[d].axis;
    const Range span = to[d].span(target[d]);
    const Range touched = {axis.find(span.begin), axis.find(span.end - 1) + 1};
    // A cycle is walked once, and each class then has all of its blocks.
    const Index count =
        axis.is_cyclic() ? std::min<Index>(touched.size(), axis.classes()) : touched.size();
    for (Index n = 0; n < count; ++n) {
      const Interval block = axis.interval(touched.begin + n);
      const Index size = axis.is_cyclic() ? set_size(from[d], block.cls, to[d], target[d])
                                          : intersection(span, {block.begin, block.end}).size();
      const Index stretches = axis.classes() == 1 ? 1 : divide_up(touched.size() - n, count);
      room.push_back({.size = size,
                      .runs = d == packed_along ? stretches : size,
                      .owner_offset = block.cls * owner_steps[d]});
    }
    ends[d + 1] = room.size();
  }
  for (int d = 0; d < axis_count; ++d)
    lists[d] = std::span(room).subspan(ends[d], ends[d + 1] - ends[d]);
}

Index Traffic::Member::shared_elements(const Cell& source, const Cell& target) const {
  std::array<const IndexSet*, kMaxAxes> sets;
  Index elements = 1;
  for (int d = 0; d < axis_count && elements > 0; ++d) {
    if (factors.empty()) {
      elements *= set_size(from[d], source[axes[d]], to[d], target[d]);
    } else {
      sets[d] = find_source(sets_of_target[d][target[d]], source[axes[d]]);
      elements *= sets[d] != nullptr ? sets[d]->size : 0;
    }
  }
  return elements > 0 && mask.active() ? mask.count(*sets[kRows], *sets[kCols]) : elements;
}

template <class Visit>
void Traffic::Member::for_each_product(const Cell& target, Runs runs, Visit visit) const {
  if (mask.active()) {
    for (const IndexSet& rows : sets_of_target[kRows][target[kRows]]) {
      for (const IndexSet& cols : sets_of_target[kCols][target[kCols]]) {
        visit(source_owners[rows.source_class * owner_steps[kRows] +
                            cols.source_class * owner_steps[kCols]],
              mask.count(rows, cols),
              runs == Runs::skipped   ? 0
              : packed_along == kRows ? mask.stretches(kRows, rows, cols)
                                      : mask.stretches(kCols, cols, rows));
      }
    }
    return;
  }
  if (!sources.owners->is_grid()) {
    const int d = packed_along;
    for (const int n : source_boxes.near(region_for(target))) {
      const Cell& source = sources.owners->box(n);
      // A line of a box counts as one run.
      const Index length = set_size(from[d], source[0], to[d], target[d]);
      const Index elements = length > 0 ? shared_elements(source, target) : 0;
      if (elements > 0) visit(source_owners[n], elements, elements / length);
    }
    return;
  }
  std::vector<Factor> room;
  Factors lists;
  if (factors.empty()) list_factors(target, room, lists);
  Cell counts = {};
  for (int d = 0; d < axis_count; ++d) {
    if (!factors.empty()) lists[d] = factors[d][target[d]];
    counts[d] = static_cast<int>(lists[d].size());
    if (counts[d] == 0) return;
  }
  // The solver spends its time in the inner loop, which takes the last axis that has several sets.
  int inner = axis_count - 1;
  while (inner > 0 && counts[inner] == 1) --inner;
  const std::span<const Factor> last = lists[inner];
  counts[inner] = 1;
  Cell place = {};
  do {
    Factor outer = {1, 1, 0};
    for (int d = 0; d < axis_count; ++d) {
      const Factor& one = lists[d][place[d]];
      if (d != inner)
        outer = {outer.size * one.size, outer.runs * one.runs,
                 outer.owner_offset + one.owner_offset};
    }
    const int* const owners = source_owners + outer.owner_offset;
    for (const Factor& one : last)
      visit(owners[one.owner_offset], outer.size * one.size, outer.runs * one.runs);
  } while (next_cell(place, std::span(counts).first(axis_count)));
}

template <class Visit>
void Traffic::Member::for_each_sender(const Cell& target, int receiver, std::span<const int> hosts,
                                      Runs runs, Visit visit) const {
  const Copies& copies = sources.owners->copies();
  if (transform->combine == Combine::sum) {
    return for_each_product(target, runs, [&](int owner, Index elements, Index stretches) {
      for (const int holder : copies.holders(owner)) visit(holder, elements, stretches);
    });
  }
  if (unshared.all().empty()) {
    return for_each_product(target, runs, [&](int owner, Index elements, Index stretches) {
      if (elements > 0) visit(copies.read_by(receiver, owner, hosts), elements, stretches);
    });
  }
  const auto count = [&](const Region& held) {
    Region turned;
    for (int d = 0; d < axis_count; ++d) turned.ranges[d] = held.ranges[axes[d]];
    return count_within(transform->target, target, turned);
  };
  const auto give = [&](int sender, const Region& held, Index elements) {
    visit(sender, elements, divide_up(elements, held.ranges[0].size()));
  };
  const Region needed = region_for(target);
  const int own = copies.original(receiver);
  for (const Holding& box : overlapping.meeting(needed, own))
    give(receiver, box.region, count(box.region));
  for (const int place : unshared.places(needed)) {
    const Holding& part = unshared.all()[place];
    Index kept = 0;
    for (const Holding& box : overlapping.meeting(part.region, own))
      kept += count(intersection(part.region, box.region));
    give(copies.read_by(receiver, part.owner, hosts), part.region, count(part.region) - kept);
  }
}

Traffic::Traffic(const Problem& problem, std::span<const Overlay> overlays) : problem_(problem) {
  if (problem.fabric) hosts_ = problem.fabric->host_of_rank;
  members_.reserve(overlays.size());
  for (size_t n = 0; n < overlays.size(); ++n) {
    const Member& member = members_.emplace_back(problem.batch[n], overlays[n], ranks());
    has_choices_ =
        has_choices_ || member.transform->pinned || !member.unshared.all().empty() ||
        (member.transform->combine != Combine::sum && member.sources.owners->copies().any());
  }
  for (const std::vector<Counted>& counts : problem.counts)
    has_choices_ = has_choices_ || std::ranges::any_of(counts, &Counted::pinned);
}

bool Traffic::has_triangles() const {
  return std::any_of(members_.begin(), members_.end(),
                     [](const Member& m) { return m.mask.active(); });
}

Index Traffic::total_bytes() const {
  Index total = 0;
  for (const std::vector<Counted>& counts : problem_.counts) {
    for (const Counted& one : counts) total += one.package.bytes;
  }
  for (const Member& member : members_) {
    const Step& step = *member.transform;
    if (step.combine != Combine::sum && step.missing != Missing::error) {
      for (int label = 0; label < ranks(); ++label) {
        for (const Index number : member.targets.of(label)) {
          member.for_each_sender(member.targets.owners->cell(number), label, {}, Runs::skipped,
                                 [&](int /*sender*/, Index elements, Index /*runs*/) {
                                   total += elements * step.element_bytes;
                                 });
        }
      }
      continue;
    }
    if (step.combine != Combine::sum) {
      total += count_written(step) * step.element_bytes;
      continue;
    }
    const auto holders = [](const CellsByOwner& side, const int& owner) {
      return std::ssize(side.owners->copies().holders(owner));
    };
    for (Index n = 0; n < member.targets.owners->cell_count(); ++n) {
      const Index weight =
          step.element_bytes * holders(member.targets, member.targets.owners->table()[n]);
      member.for_each_product(member.targets.owners->cell(n), Runs::skipped,
                              [&](int owner, Index elements, Index /*runs*/) {
                                total += weight * elements * holders(member.sources, owner);
                              });
    }
  }
  return total;
}

void Traffic::add_bytes(int label, std::span<Index> by_sender, Index sign) const {
  for (const Counted& one : counted(label))
    by_sender[one.sender] += one.pinned ? 0 : sign * one.held_bytes;
  for (const Member& member : members_) {
    if (member.transform->pinned) continue;
    const Index weight = sign * member.transform->element_bytes;
    const Copies& copies = member.sources.owners->copies();
    for (const Index number : member.targets.of(label)) {
      const Cell target = member.targets.owners->cell(number);
      if (copies.any()) {
        member.for_each_product(target, Runs::skipped,
                                [&](int owner, Index elements, Index /*runs*/) {
                                  for (const int holder : copies.holders(owner))
                                    by_sender[holder] += weight * elements;
                                });
      } else {
        member.for_each_product(target, Runs::skipped,
                                [=](int owner, Index elements, Index /*runs*/) {
                                  by_sender[owner] += weight * elements;
                                });
      }
    }
  }
}

void Traffic::collect(int label, int receiver, Runs runs, Inbox& inbox) const {
  inbox.by_sender.resize(ranks());
  for (const int sender : inbox.senders) inbox.by_sender[sender] = {};
  inbox.senders.clear();
  for (const bool pinned : {false, true}) {
    for (const Counted& one : counted(pinned ? receiver : label)) {
      if (one.pinned != pinned || one.package.bytes == 0) continue;
      Package& package = inbox.by_sender[one.sender];
      if (package.bytes == 0) inbox.senders.push_back(one.sender);
      package.bytes += one.package.bytes;
      package.transposed_bytes += one.package.transposed_bytes;
      package.conjugated_bytes += one.package.conjugated_bytes;
      package.runs += runs == Runs::counted ? one.package.runs : 0;
    }
  }
  for (const Member& member : members_) {
    const Index element_bytes = member.transform->element_bytes;
    const Index conjugated = conjugates(member.transform->op) ? element_bytes : 0;
    const Index transposed = member.axes != kUnpermuted ? element_bytes : conjugated;
    const Index counted = runs == Runs::counted ? 1 : 0;
    for (const Index number : member.targets.of(member.transform->pinned ? receiver : label)) {
      member.for_each_sender(member.targets.owners->cell(number), receiver, hosts_, runs,
                             [&](int sender, Index elements, Index stretches) {
                               if (elements == 0) return;
                               Package& package = inbox.by_sender[sender];
                               if (package.bytes == 0) inbox.senders.push_back(sender);
                               package.bytes += elements * element_bytes;
                               package.transposed_bytes += elements * transposed;
                               package.conjugated_bytes += elements * conjugated;
                               package.runs += stretches * counted;
                             });
    }
  }
}

Index Traffic::elements(const Member& member, int sender, int label) const {
  const std::span<const Index> sources = member.sources.of(sender);
  const int original = member.sources.owners->copies().original(sender);
  Index total = 0;
  for (const Index number : member.targets.of(label)) {
    const Cell target = member.targets.owners->cell(number);
    size_t products = 1;
    for (size_t d = 0; d < member.factors.size(); ++d)
      products *= member.factors[d][target[d]].size();
    // Go through the sender's cells or through the label's products, whichever are fewer.
    if (sources.size() <= products) {
      for (const Index source : sources)
        total += member.shared_elements(member.sources.owners->cell(source), target);
    } else {
      member.for_each_product(target, Runs::skipped, [&](int owner, Index count, Index /*runs*/) {
        total += owner == original ? count : 0;
      });
    }
  }
  return total;
}

Index Traffic::remote_bytes(std::span<const int> relabeling) const {
  Index local = 0;
  for (int label = 0; label < ranks(); ++label) {
    for (const Counted& one : counted(label))
      local += one.sender == (one.pinned ? label : relabeling[label]) ? one.held_bytes : 0;
  }
  for (const Member& member : members_) {
    for (int label = 0; label < ranks(); ++label)
      local += elements(member, member.transform->pinned ? label : relabeling[label], label) *
               member.transform->element_bytes;
  }
  return total_bytes() - local;
}

}  // namespace relayout::planning
