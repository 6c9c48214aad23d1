// The products that one rank sends and receives.

#include <algorithm>
#include <numeric>

#include "base/equal_span.hpp"
#include "planning/layout/box_tree.hpp"
#include "runtime/schedule/set_maker.hpp"

namespace relayout::runtime {
namespace {

using planning::Cell;
using planning::Holding;
using planning::Holdings;
using planning::HoldingTree;
using planning::Region;
using planning::Zone;

/// A term of a sum: its place among what is received, and the local indices that it is added to.
struct Filled {
  int place;
  Region region;
};

/// The products of one sender, one receiver and the same two cells are found in the same order at
/// both ends.
class ProductFinder {
 public:
  ProductFinder(Products& products, std::span<const int> hosts)
      : products_(products),
        source_(products.source.layout()),
        target_(products.target.layout()),
        sources_(*source_.distribution().owners),
        targets_(*target_.distribution().owners),
        rank_(products.target.rank()),
        hosts_(hosts),
        reads_rims_(products.has(kAdds) && source_.distribution().halo.has_rim()) {
    if (sources_.is_grid()) return;
    boxes_ = products.has(kAdds) ? planning::cut_at_overlaps(source_)
                                 : planning::without_overlaps(source_);
    if (reads_rims_ && products.combine > Combine::sum && products.missing != Missing::error)
      start_from_rims();
    overlaps_ = planning::has_overlaps(source_);
    if (overlaps_ && !products.has(kAdds)) uncut_ = tree_of(holdings_of(source_, Zone::box));
  }

  void find() {
    products_.sets.reserve(8);
    const bool is_plain = !reads_rims_ && !overlaps_ &&
                          !source_.distribution().has_box_past_end() &&
                          !target_.distribution().halo.any() && !products_.has(kListed);
    if (!products_.target.empty())
      is_plain&& sources_.is_grid() ? with_grid(kTarget) : receive_holdings();
    if (products_.has(kListed)) return;
    if (!products_.source.empty())
      is_plain&& targets_.is_grid() ? with_grid(kSource) : send_holdings();
    if (products_.has(kAdds)) order_terms();
  }

 private:
  HoldingTree tree_of(Holdings holdings) const {
    return {std::move(holdings), products_.axis_count};
  }

  /// An element that only rims hold starts from zero in a sum. In a minimum, the first of those
  /// rims counts as its box.
  void start_from_rims() {
    const HoldingTree boxes = tree_of(boxes_);
    const HoldingTree rims = tree_of(holdings_of(source_, Zone::rim, products_.rim_part));
    Holdings firsts;
    for (int n = 0; n < std::ssize(rims.all()); ++n) {
      Holding rim = rims.all()[n];
      rim.term = Term::first;
      for (const Holding& gap : outside_all(rim, boxes.meeting(rim.region)))
        std::ranges::copy(outside_all(gap, rims.meeting_before(n)), std::back_inserter(firsts));
    }
    boxes_.insert(boxes_.end(), firsts.begin(), firsts.end());
    std::ranges::stable_sort(boxes_, {}, &Holding::owner);
    first_rims_ = tree_of(std::move(firsts));
  }

  /// Whether two of this rank's cells may be one array. Numbered boxes must have the same number.
  bool are_twins(int source_cell, int target_cell) const {
    const std::span<const int> from = products_.source.owned().numbers;
    const std::span<const int> to = products_.target.owned().numbers;
    return !products_.has(kNumbered) ||
           (!from.empty() && !to.empty() && from[source_cell] == to[target_cell]);
  }

  bool wrap_alike(const Holding& from, const Holding& to) const {
    for (int d = 0; d < products_.axis_count; ++d) {
      if (from.shift[products_.axes[d]] != to.shift[d]) return false;
    }
    return true;
  }

  /// Receives from the holders of an owner's cell: from one of them, or in a sum from all.
  void receive(int cell, const Cell& from, int owner, Term term, bool may_stay,
               const Cell& places) {
    const int first_factor = products_.add_factors(places);
    const int chosen = sources_.copies().read_by(rank_, owner, hosts_);
    for (const int sender :
         products_.has(kAdds) ? sources_.copies().holders(owner) : std::span(&chosen, 1)) {
      const int place = static_cast<int>(products_.receives.size());
      if (products_.has(kAdds) && sender != owner && sources_.is_grid() && term != Term::rim)
        products_.precedences.push_back({place - 1, place, true});
      const int own = sender == rank_ ? products_.source.owned().find(from) : -1;
      products_.receives.push_back(
          {.peer = sender,
           .source_cell = own,
           .target_cell = cell,
           .first_factor = first_factor,
           .term = products_.has(kAdds) && sender != owner ? std::max(term, Term::later) : term,
           .stays = sender == rank_ && may_stay && term != Term::rim && are_twins(own, cell)});
    }
  }

  bool is_read_by(int receiver) const {
    const planning::Copies& copies = sources_.copies();
    return receiver != rank_ && (products_.has(kAdds) ||
                                 copies.read_by(receiver, copies.original(rank_), hosts_) == rank_);
  }

  void send(int cell, int receiver, Term term, const Cell& places) {
    products_.sends.push_back({receiver, cell, -1, products_.add_factors(places), term});
  }

  /// For this rank's cells on one side. It takes the time of their own products.
  void with_grid(Coordinate side) {
    sets_.for_each_in_grids(side, -1, [&](int cell, Cell places, std::array<Cell, 2> cells) {
      if (side == kTarget)
        return receive(cell, cells[kSource], sources_.of(cells[kSource]), Term::first, true,
                       places);
      const int owner = targets_.of(cells[kTarget]);
      for (const int receiver : targets_.copies().holders(owner)) {
        if (is_read_by(receiver)) send(cell, receiver, Term::first, places);
      }
    });
  }

  /// Calls `visit(places of the sets)` if the two meet.
  template <class Visit>
  void if_meeting(const Holding& from, const Holding& to, Visit visit) {
    if (const std::optional<Cell> places = sets_.meet(from, to)) visit(*places);
  }

  /// As `if_meeting`, for the parts of `from` that a receiver does not hold itself.
  template <class Visit>
  void if_needed(const Holding& from, const Holding& to, int receiver, Visit visit) {
    if (!overlaps_ || products_.has(kAdds)) return if_meeting(from, to, visit);
    if (!meet(from.region, sets_.in_source(to.region))) return;
    const Holdings own = uncut_.meeting(from.region, sources_.copies().original(receiver));
    for (const Holding& part : outside_all(from, own)) if_meeting(part, to, visit);
  }

  /// Calls `visit(holding)` for what is read of a cell of the source, but for the cut `boxes_`.
  template <class Visit>
  void for_each_uncut(const Cell& cell, int owner, Visit visit) {
    read_.clear();
    if (sources_.is_grid()) append_holdings(source_, cell, owner, Zone::box, read_);
    if (reads_rims_) append_holdings(source_, cell, owner, Zone::rim, read_, products_.rim_part);
    for (const Holding& part : read_) {
      Holdings counted = first_rims_.meeting(part.region);
      std::erase_if(counted, [&](const Holding& first) {
        return first.cell != part.cell || first.shift != part.shift;
      });
      if (counted.empty()) {
        visit(part);
      } else {
        std::ranges::for_each(outside_all(part, counted), visit);
      }
    }
  }

  /// The `owner` of a wanted holding is the place of its cell among this rank's.
  void receive(const Holding& from, const Holding& to, const Cell& places) {
    receive(to.owner, from.cell, from.owner, from.term, wrap_alike(from, to), places);
  }

  void receive_holdings() {
    const planning::Cells& cells = products_.target.owned().cells;
    Holdings own;
    for (int n = 0; n < std::ssize(cells); ++n)
      append_holdings(target_, cells[n], n, Zone::both, own, products_.rim_part);
    const HoldingTree wanted = tree_of(std::move(own));
    if (overlaps_ && !products_.has(kAdds))
      std::ranges::for_each(wanted.all(), [&](const Holding& to) { receive_own(to); });
    const auto take = [&](const Holding& from) {
      for (const int n : wanted.places(sets_.in_target(from.region))) {
        const Holding& to = wanted.all()[n];
        if_needed(from, to, rank_, [&](const Cell& places) { receive(from, to, places); });
      }
    };
    std::ranges::for_each(boxes_, take);
    const std::vector<int>& table = sources_.table();
    for (Index n = 0; n < sources_.cell_count(); ++n)
      for_each_uncut(sources_.cell(n), table[n], take);
    if (!sources_.is_grid() && (products_.missing != Missing::error || products_.has(kListed)))
      fill_holes(wanted.all());
  }

  /// Of boxes that overlap, a rank reads its own. Each element reads itself before any copy, so
  /// that a fill in place writes nothing that is read.
  void receive_own(const Holding& to) {
    Holdings own = uncut_.meeting(sets_.in_source(to.region), sources_.copies().original(rank_));
    const auto itself = std::ranges::find_if(own, [&](const Holding& from) {
      return wrap_alike(from, to) && are_twins(products_.source.owned().find(from.cell), to.owner);
    });
    if (itself != own.end()) std::rotate(own.begin(), itself, itself + 1);
    const HoldingTree ordered = tree_of(std::move(own));
    for (int n = 0; n < std::ssize(ordered.all()); ++n) {
      for (const Holding& from : outside_all(ordered.all()[n], ordered.meeting_before(n)))
        if_meeting(from, to, [&](const Cell& places) { receive(from, to, places); });
    }
  }

  void fill_holes(const Holdings& wanted) {
    const bool keeps = products_.missing == Missing::keep;
    if (keeps && !reads_rims_) return;
    const HoldingTree boxes = tree_of(boxes_);
    const HoldingTree rims =
        tree_of(keeps ? holdings_of(source_, Zone::rim, products_.rim_part) : Holdings());
    for (const Holding& to : wanted) {
      const Holding needed = {0, {}, sets_.in_source(to.region)};
      for (const Holding& gap : outside_all(needed, boxes.meeting(needed.region))) {
        // What only rims hold is not missing, and has no first term.
        const Holdings holes =
            keeps ? outside_all(gap, outside_all(gap, rims.meeting(gap.region))) : Holdings{gap};
        for (const Holding& hole : holes)
          sets_.fill(to.owner, {to.owner, to.cell, sets_.in_target(hole.region), to.shift});
      }
    }
  }

  void send_holdings() {
    const planning::OwnedCells& owned = products_.source.owned();
    const int owner = sources_.copies().original(rank_);
    const auto cut = equal_span(boxes_, owner, &Holding::owner);
    Holdings own(cut.begin(), cut.end());
    for (const Cell& cell : owned.cells)
      for_each_uncut(cell, owner, [&](const Holding& from) { own.push_back(from); });
    const HoldingTree given = tree_of(std::move(own));
    const std::vector<int>& table = targets_.table();
    Holdings wanted;
    std::vector<std::pair<int, size_t>> meetings;
    for (Index n = 0; n < targets_.cell_count(); ++n) {
      wanted.clear();
      append_holdings(target_, targets_.cell(n), table[n], Zone::both, wanted, products_.rim_part);
      meetings.clear();
      for (size_t to = 0; to < wanted.size(); ++to) {
        for (const int from : given.places(sets_.in_source(wanted[to].region)))
          meetings.emplace_back(from, to);
      }
      std::ranges::sort(meetings);
      for (const int receiver : targets_.copies().holders(table[n])) {
        if (meetings.empty() || !is_read_by(receiver)) continue;
        for (const auto& [place, to] : meetings) {
          const Holding& from = given.all()[place];
          if_needed(from, wanted[to], receiver, [&](const Cell& places) {
            send(owned.find(from.cell), receiver, from.term, places);
          });
        }
      }
    }
  }

  /// Notes which terms must wait for which. Each term fills a box of the target's cell.
  void order_terms() {
    std::vector<Filled> terms;
    for (int place = 0; place < std::ssize(products_.receives); ++place) {
      const Product& product = products_.receives[place];
      if (product.term == Term::none || (sources_.is_grid() && product.term != Term::rim)) continue;
      Region& region = terms.emplace_back(Filled{place, {}}).region;
      for (int d = 0; d < products_.axis_count; ++d) {
        const IndexSet& set = products_.set(product, d);
        region.ranges[d] = set.span(kTarget, {0, set.size});
      }
    }
    // Rims have a stage of their own.
    const auto group = [&](const Filled& term) {
      const Product& product = products_.receives[term.place];
      return std::pair(product.target_cell, product.term == Term::rim);
    };
    std::ranges::stable_sort(terms, {}, [&](const Filled& term) {
      return std::pair(group(term), products_.receives[term.place].peer);
    });
    for (auto first = terms.begin(), last = first; first != terms.end(); first = last) {
      while (last != terms.end() && group(*last) == group(*first)) ++last;
      order_group({first, last});
    }
  }

  /// The terms of one cell and one stage, in the order in which they are added.
  void order_group(std::span<const Filled> terms) {
    const planning::BoxTree tree(terms.size(), products_.axis_count,
                                 [&](int n, int d) { return terms[n].region.ranges[d]; });
    for (int n = 1; n < std::ssize(terms); ++n) {
      const Filled& later = terms[n];
      // A term that covers it has waited for all the others.
      const auto is_covered_by = [&](const Filled& earlier) {
        return intersection(earlier.region, later.region) == later.region;
      };
      const std::vector<int> near =
          is_covered_by(terms[n - 1]) ? std::vector{n - 1} : tree.near(later.region);
      for (auto place = std::ranges::lower_bound(near, n); place != near.begin();) {
        const Filled& earlier = terms[*--place];
        if (!meet(earlier.region, later.region)) continue;
        products_.precedences.push_back(
            {earlier.place, later.place, earlier.region == later.region});
        if (is_covered_by(earlier)) break;
      }
    }
  }

  Products& products_;
  const Layout& source_;
  const Layout& target_;
  const planning::Owners& sources_;
  const planning::Owners& targets_;
  int rank_;
  std::span<const int> hosts_;
  bool reads_rims_;
  bool overlaps_ = false;
  SetMaker sets_{products_};
  Holdings boxes_;          ///< The boxes of a source that is no grid, cut where they overlap.
  HoldingTree uncut_;       ///< The uncut boxes, if they overlap and each element is read once.
  HoldingTree first_rims_;  ///< The parts of rims that are among `boxes_`.
  Holdings read_;
};

}  // namespace

void find_products(Products& products, std::span<const int> hosts) {
  if (products.has(kJoined)) return join_products(products, {}, hosts);
  ProductFinder(products, hosts).find();
  products.finish();
}

}  // namespace relayout::runtime
