// The products that one rank sends and receives.

#include <algorithm>
#include <numeric>

#include "runtime/schedule/set_maker.hpp"

namespace relayout::runtime {
namespace {

using planning::Cell;
using planning::Holding;
using planning::Holdings;
using planning::Region;
using planning::Zone;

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
        reads_rims_(products.has(kAdds) && source_.distribution().halo.any()) {
    if (sources_.is_grid()) return;
    boxes_ = products.has(kAdds) ? planning::cut_at_overlaps(source_)
                                 : planning::without_overlaps(source_);
    overlaps_ = planning::has_overlaps(source_);
  }

  void find() {
    products_.sets.reserve(8);
    const bool is_plain =
        !reads_rims_ && !overlaps_ && !target_.distribution().halo.any() && !products_.has(kListed);
    if (!products_.target.empty())
      is_plain&& sources_.is_grid() ? with_grid(kTarget) : receive_holdings();
    if (products_.has(kListed)) return;
    if (!products_.source.empty())
      is_plain&& targets_.is_grid() ? with_grid(kSource) : send_holdings();
    if (products_.has(kAdds)) order_terms();
  }

 private:
  /// From the holders of an owner's cell: one of them, or in a sum all.
  void receive(int cell, const Cell& from, int owner, Term term, bool wraps, const Cell& places) {
    const int first_factor = products_.add_factors(places);
    const int chosen = sources_.copies().read_by(rank_, owner, hosts_);
    for (const int sender :
         products_.has(kAdds) ? sources_.copies().holders(owner) : std::span(&chosen, 1)) {
      const int place = static_cast<int>(products_.receives.size());
      if (products_.has(kAdds) && sender != owner && sources_.is_grid() && term != Term::rim)
        products_.precedences.push_back({place - 1, place, true});
      products_.receives.push_back(
          {.peer = sender,
           .source_cell = sender == rank_ ? products_.source.owned().find(from) : -1,
           .target_cell = cell,
           .first_factor = first_factor,
           .term = products_.has(kAdds) && sender != owner ? std::max(term, Term::later) : term,
           .stays = sender == rank_ && !wraps && term != Term::rim});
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
        return receive(cell, cells[kSource], sources_.of(cells[kSource]), Term::first, false,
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

  /// The same for the parts of `from` that a receiver does not hold itself.
  template <class Visit>
  void if_needed(const Holding& from, const Holding& to, int receiver, Visit visit) {
    if (!overlaps_ || products_.has(kAdds)) return if_meeting(from, to, visit);
    const Holdings own = own_boxes(receiver);
    if (own.empty()) return if_meeting(from, to, visit);
    Holdings rest;
    append_outside(from, own[0].region, rest);
    for (const Holding& part : rest) if_meeting(part, to, visit);
  }

  Holdings own_boxes(int rank) const {
    Holdings own;
    for (const Cell& cell : sources_.cells_of(rank))
      append_holdings(source_, cell, sources_.copies().original(rank), Zone::box, own);
    return own;
  }

  /// Calls `visit(holding)` for all that is read of a cell of the source.
  template <class Visit>
  void for_each_read(const Cell& cell, int owner, Visit visit) {
    read_.clear();
    if (sources_.is_grid()) append_holdings(source_, cell, owner, Zone::box, read_);
    read_.insert(read_.end(), std::ranges::lower_bound(boxes_, owner, {}, &Holding::owner),
                 std::ranges::upper_bound(boxes_, owner, {}, &Holding::owner));
    if (reads_rims_) append_holdings(source_, cell, owner, Zone::rim, read_);
    std::ranges::for_each(read_, visit);
  }

  void receive_holdings() {
    const planning::Cells& cells = products_.target.owned().cells;
    Holdings wanted;
    for (int n = 0; n < std::ssize(cells); ++n)
      append_holdings(target_, cells[n], n, Zone::both, wanted);
    const auto take = [&](const Holding& from, int unless_held_by) {
      for (const Holding& to : wanted) {
        if_needed(from, to, unless_held_by, [&](const Cell& places) {
          receive(to.owner, from.cell, from.owner, from.term, to.is_wrapped(), places);
        });
      }
    };
    if (overlaps_ && !products_.has(kAdds)) {
      for (const Holding& own : own_boxes(rank_)) take(own, -1);
    }
    const std::vector<int>& table = sources_.table();
    for (Index n = 0; n < sources_.cell_count(); ++n)
      for_each_read(sources_.cell(n), table[n], [&](const Holding& from) { take(from, rank_); });
    if (!sources_.is_grid() && (products_.missing != Missing::error || products_.has(kListed)))
      std::ranges::for_each(wanted, [&](const Holding& to) { fill_holes(to); });
  }

  void fill_holes(const Holding& to) {
    const bool keeps = products_.missing == Missing::keep;
    if (keeps && !reads_rims_) return;
    Holdings holes = outside_all({0, {}, sets_.in_source(to.region)}, boxes_);
    // What only rims hold is not missing, and has no first term.
    if (keeps && !holes.empty()) {
      const Holdings rims = holdings_of(source_, Zone::rim);
      for (const Holding& hole : std::exchange(holes, {}))
        std::ranges::copy(outside_all(hole, outside_all(hole, rims)), std::back_inserter(holes));
    }
    for (const Holding& hole : holes)
      sets_.fill(to.owner, {to.owner, to.cell, sets_.in_target(hole.region), to.shift});
  }

  void send_holdings() {
    const planning::Cells& cells = products_.source.owned().cells;
    std::vector<std::pair<int, Holding>> given;
    for (int n = 0; n < std::ssize(cells); ++n) {
      for_each_read(cells[n], sources_.copies().original(rank_),
                    [&](const Holding& from) { given.emplace_back(n, from); });
    }
    const std::vector<int>& table = targets_.table();
    Holdings wanted;
    for (Index n = 0; n < targets_.cell_count(); ++n) {
      wanted.clear();
      append_holdings(target_, targets_.cell(n), table[n], Zone::both, wanted);
      for (const int receiver : targets_.copies().holders(table[n])) {
        if (!is_read_by(receiver)) continue;
        for (const auto& own : given) {
          for (const Holding& to : wanted) {
            if_needed(own.second, to, receiver, [&](const Cell& places) {
              send(own.first, receiver, own.second.term, places);
            });
          }
        }
      }
    }
  }

  /// Of the terms from boxes and from rims, each of which fills a box of the target's cell.
  void order_terms() {
    struct Filled {
      int place;
      Region region;
    };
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
    for (auto later = terms.begin(); later != terms.end(); ++later) {
      for (auto earlier = later; earlier != terms.begin() && group(*--earlier) == group(*later);) {
        if (!meet(earlier->region, later->region)) continue;
        const bool in_step = earlier->region == later->region;
        products_.precedences.push_back({earlier->place, later->place, in_step});
        // That one has waited for all the others.
        if (intersection(earlier->region, later->region) == later->region) break;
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
  Holdings boxes_;  ///< Of a source that is no grid, cut where they overlap.
  Holdings read_;
};

}  // namespace

void find_products(Products& products, std::span<const int> hosts) {
  if (products.has(kJoined)) return join_products(products, {}, hosts);
  ProductFinder(products, hosts).find();
  products.finish();
}

}  // namespace relayout::runtime
