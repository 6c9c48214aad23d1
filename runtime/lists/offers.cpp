#include "runtime/lists/offers.hpp"

#include "runtime/schedule/tile.hpp"

namespace relayout::runtime {
namespace {

using planning::HeldAxis;
using planning::Holding;
using planning::Holdings;
using planning::Listing;
using planning::Region;

/// The local indices of a range that have their first term.
class Cover {
 public:
  explicit Cover(Range range) : range_(range), taken_(range.size()) {}

  /// False if it had one.
  bool take(Index local) {
    if (taken_[local - range_.begin]) return false;
    taken_[local - range_.begin] = true;
    span_ = {count_++ == 0 ? local : std::min(span_.begin, local), std::max(span_.end, local + 1)};
    return true;
  }

  Index count() const { return count_; }
  Range span() const { return span_; }

  /// Calls `visit(range)` for each stretch of those that have none.
  template <class Visit>
  void for_each_gap(Visit visit) const {
    for (auto first = taken_.begin(); count_ < range_.size();) {
      first = std::find(first, taken_.end(), false);
      if (first == taken_.end()) return;
      const auto last = std::find(first, taken_.end(), true);
      visit(Range{range_.begin + (first - taken_.begin()), range_.begin + (last - taken_.begin())});
      first = last;
    }
  }
  Index gap_count() const {
    Index gaps = 0;
    for_each_gap([&](Range /*gap*/) { ++gaps; });
    return gaps;
  }

  IndexSet gaps() const {
    IndexSet set;
    Listing listing;
    const bool are_long = gap_count() * planning::kLeastMeanRun <= range_.size() - count_;
    for_each_gap([&](Range gap) {
      if (are_long) set.runs.push_back({{gap.begin, gap.begin, set.size}, gap.size()});
      for (Index at = gap.begin; at < gap.end && !are_long; ++at)
        listing.local[kTarget].push_back(at);
      set.size += gap.size();
    });
    set.head = std::ssize(set.runs);
    return are_long ? set : IndexSet::of(std::move(listing));
  }

 private:
  Range range_;
  std::vector<bool> taken_;
  Index count_ = 0;
  Range span_ = {0, std::numeric_limits<Index>::min()};
};

/// What is left of an offer that has given its first terms.
struct Rest {
  Listing later;        ///< A sum's terms after the first.
  Index unread = 0;     ///< Different indices that another sender gives.
  Index stretches = 0;  ///< How many stretches the first terms make in the target.
};

Rest keep_first_terms(Listing& pairs, Cover& cover, bool sums) {
  Rest rest;
  auto& [sources, targets] = pairs.local;
  size_t kept = 0;
  Index previous = std::numeric_limits<Index>::min();
  for (size_t n = 0; n < targets.size(); ++n) {
    const Index target = targets[n];
    if (cover.take(target)) {
      rest.stretches += kept == 0 || targets[kept - 1] + 1 != target ? 1 : 0;
      sources[kept] = sources[n];
      targets[kept++] = target;
    } else if (sums) {
      rest.later.append(sources[n], target);
    } else if (target != previous) {
      ++rest.unread;
    }
    previous = target;
  }
  sources.resize(kept);
  targets.resize(kept);
  return rest;
}

/// For each index of one axis.
Index elements_across(const Layout& layout, const Holding& holding, int axis) {
  Index count = 1;
  for (int d = 0; d < layout.axis_count(); ++d) {
    const HeldAxis held(layout, holding, d);
    if (d == axis) continue;
    count *= held.window.axis->is_cyclic() ? held.window.count_below(held.cls, held.range.end) -
                                                 held.window.count_below(held.cls, held.range.begin)
                                           : held.range.size();
  }
  return count;
}

}  // namespace

Holding OfferTaker::box_of(int sender) const {
  const Layout& source = products_.source.layout();
  Holdings box;
  append_holdings(source, source.distribution().owners->box(sender), sender, planning::Zone::box,
                  box);
  return box.front();
}

std::vector<OfferTaker::Column> OfferTaker::cut_columns(const Holding& to,
                                                        const Offers& offers) const {
  std::map<Region, std::vector<int>> by_box;
  for (const auto& [sender, pairs] : offers) {
    Region box = sets_.in_target(box_of(sender).region);
    box.ranges[products_.irregular_axis] = to.region.ranges[products_.irregular_axis];
    by_box[box].push_back(sender);
  }
  std::vector<Column> columns = {{to.region, {}}};
  for (const auto& [box, senders] : by_box) {
    for (size_t n = 0, count = columns.size(); n < count; ++n) {
      if (!meet(columns[n].region, box)) continue;
      Holdings outside;
      planning::append_outside({0, {}, columns[n].region}, box, outside);
      for (const Holding& part : outside) columns.push_back({part.region, columns[n].senders});
      columns[n].region = intersection(columns[n].region, box);
      columns[n].senders.insert(columns[n].senders.end(), senders.begin(), senders.end());
    }
  }
  for (Column& column : columns) {
    std::ranges::sort(column.senders);
    // A rank reads its own first, and then those after it, so that the readers are spread.
    const auto own = std::ranges::lower_bound(column.senders, products_.target.rank());
    if (!products_.has(kAdds)) std::rotate(column.senders.begin(), own, column.senders.end());
  }
  return columns;
}

Range OfferTaker::wanted(const Holding& to) const {
  const Layout& target = products_.target.layout();
  const auto& list = target.distribution().list;
  if (list && list->axis == products_.irregular_axis) return {0, std::ssize(list->indices)};
  const HeldAxis held(target, to, products_.irregular_axis);
  return held.window.axis->is_cyclic()
             ? held.window.local_range(held.cls)
             : Range{held.local(held.range.begin), held.local(held.range.end)};
}

void OfferTaker::take(int cell, const Holding& to, Offers offers) {
  const std::vector<Column> columns = cut_columns(to, offers);
  for (const Column& column : columns) {
    take_column(cell, {to.owner, to.cell, column.region, to.shift}, column.senders, offers,
                &column == &columns.back());
  }
}

void OfferTaker::take_column(int cell, const Holding& to, std::span<const int> senders,
                             Offers& offers, bool is_last) {
  const size_t first_product = products_.receives.size();
  Cover cover(wanted(to));
  Index stretches = 0;
  for (const int sender : senders) {
    Listing pairs = is_last ? std::move(offers[sender]) : offers[sender];
    Rest rest = keep_first_terms(pairs, cover, products_.has(kAdds));
    stretches += rest.stretches;
    if (rest.unread > 0 && !products_.target.layout().distribution().list) {
      unread_[sender] +=
          rest.unread * elements_across(products_.target.layout(), to, products_.irregular_axis);
    }
    receive(cell, to, sender, Term::first, std::move(pairs));
    receive(cell, to, sender, Term::later, std::move(rest.later));
  }

  // This rank's own product may yet be split in two.
  const auto added = products_.receives.span().subspan(first_product);
  if (!products_.has(kAdds) && added.size() > 1 && added.size() < kMostParts &&
      cover.gap_count() * planning::kLeastMeanRun <= cover.count()) {
    const int number = static_cast<int>(products_.bundles.size()) + 1;
    const int bundle = products_.add_bundle({number, cover.span(), cover.count() / stretches});
    for (Product& product : added) product.bundle = bundle;
  }
  if (products_.missing != Missing::keep && cover.count() < wanted(to).size())
    sets_.fill(cell, to, cover.gaps());
}

void OfferTaker::receive(int cell, const Holding& to, int sender, Term term, Listing pairs) {
  if (pairs.size() == 0) return;
  Holding from = box_of(sender);
  from.region = sets_.in_source(to.region);
  const auto places = sets_.meet(from, to, IndexSet::of(std::move(pairs)));
  if (!places) return;
  const bool is_own = sender == products_.target.rank();
  products_.receives.push_back({.peer = sender,
                                .source_cell = is_own ? 0 : -1,
                                .target_cell = cell,
                                .first_factor = products_.add_factors(*places),
                                .term = term,
                                .stays = is_own && term == Term::first && !to.is_wrapped()});
}

}  // namespace relayout::runtime
