#include "runtime/lists/matching.hpp"

#include <set>

#include "runtime/lists/directory.hpp"
#include "runtime/lists/orders.hpp"
#include "runtime/ranks/voting.hpp"

namespace relayout::runtime {
namespace {

using planning::Cell;
using planning::HeldAxis;
using planning::Holding;
using planning::Holdings;
using planning::Listing;
using planning::Zone;

/// By sender: how many of its elements are not read.
using Unread = std::map<int, Index>;

/// To each rank of a target that has no lists on the axis of the source's.
void write_offers(const Products& products, Letters& letters) {
  const Layout& source = products.source.layout();
  const Layout& target = products.target.layout();
  Holdings own;
  for (const Cell& cell : products.source.owned().cells)
    append_holdings(source, cell, 0, Zone::box, own);
  if (own.empty()) return;
  planning::ListOverlay list(*source.distribution().list, kSource);
  const planning::Owners& owners = *target.distribution().owners;
  const std::vector<int>& table = owners.table();
  for (Index n = 0; n < owners.cell_count(); ++n) {
    Holdings wanted;
    append_holdings(target, owners.cell(n), table[n], Zone::both, wanted, products.rim_part);
    for (Index number = 0; number < std::ssize(wanted); ++number) {
      const Holding& to = wanted[number];
      bool meets = true;
      for (int d = 0; d < products.axis_count && meets; ++d)
        meets = meet(HeldAxis(source, own[0], products.axes[d]), HeldAxis(target, to, d));
      const Listing pairs = meets ? list.within({target, to, products.irregular_axis}) : Listing();
      if (pairs.size() == 0) continue;
      for (const int receiver : owners.copies().holders(table[n])) {
        std::vector<Index>& letter = letters[receiver];
        if (letter.empty()) letter.reserve(2 * pairs.size() + kMaxAxes + 3);
        letter.insert(letter.end(), to.cell.begin(), to.cell.begin() + products.axis_count);
        letter.push_back(number);
        for (const std::vector<Index>& side : pairs.local) append_list(letter, side);
      }
    }
  }
}

/// By this rank's cell, and the number of a holding within that cell.
using OffersByHolding = std::map<std::pair<int, int>, Offers>;

OffersByHolding read_offers(const Products& products, Letters&& letters) {
  OffersByHolding offers;
  for (auto& [sender, letter] : letters) {
    const std::vector<Index> words = std::move(letter);
    for (Reader reader(words); !reader.done();) {
      Cell cell = {};
      for (int d = 0; d < products.axis_count; ++d) cell[d] = reader.number();
      const std::pair holding(products.target.owned().find(cell), reader.number());
      offers[holding][sender] = {{reader.list(), reader.list()}};
    }
  }
  return offers;
}

Unread take_offers(Products& products, OffersByHolding offers) {
  OfferTaker taker(products);
  const planning::Cells& cells = products.target.owned().cells;
  for (int cell = 0; cell < std::ssize(cells); ++cell) {
    Holdings wanted;
    append_holdings(products.target.layout(), cells[cell], cell, Zone::both, wanted,
                    products.rim_part);
    for (int n = 0; n < std::ssize(wanted); ++n)
      taker.take(cell, wanted[n], std::move(offers[{cell, n}]));
  }
  return taker.unread();
}

/// A target may have a rank's whole source in a row, and some of that again as ghosts. The row then
/// gets a product of its own, so that it can be in place.
void separate_staying(Products& products, size_t place) {
  Product* const own = &products.receives[place];
  if (!own->stays || products.source.owned().cells.size() != 1) return;
  for (int d = 0; d < products.axis_count; ++d) {
    const IndexSet& set = products.set(*own, d);
    const Range whole = products.source.local_range(0, products.axes[d]);
    if (!set.listing || set.size <= whole.size()) continue;
    const auto& [sources, targets] = set.listing->local;
    const auto first = std::ranges::find(sources, whole.begin);
    if (first == sources.end()) return;
    const Index shift = targets[first - sources.begin()] - whole.begin;
    std::array<Listing, 2> parts;
    for (Index n = 0; n < set.size; ++n)
      parts[targets[n] - sources[n] == shift ? 0 : 1].append(sources[n], targets[n]);
    if (parts[0].size() != whole.size()) return;
    Cell places = {};
    std::copy_n(&products.factors[own->first_factor], products.axis_count, places.begin());
    products.sets[places[d]] = IndexSet::of(std::move(parts[0]));
    places[d] = static_cast<int>(products.sets.size());
    products.sets.push_back(IndexSet::of(std::move(parts[1])));
    // The products of a bundle have the same sets on all axes but the irregular one.
    if (d != products.irregular_axis) own->bundle = -1;
    Product ghosts = *own;
    ghosts.first_factor = products.add_factors(places);
    ghosts.stays = false;
    return products.receives.push_back(ghosts);
  }
}

/// Sorts the terms by rank. One that is added waits for all before it, as telling which of them
/// have the same elements would take a list for each two.
void order_terms(Products& products) {
  auto& terms = products.receives;
  const auto stage = [](const Product& term) { return term.term == Term::rim; };
  std::ranges::stable_sort(terms, {}, [&](const Product& term) {
    return std::tuple(stage(term), term.peer, term.term);
  });
  products.precedences.clear();
  for (int later = 0, from = 0; later < std::ssize(terms); ++later) {
    if (terms[later].term == Term::first || terms[later].term == Term::none) continue;
    for (int earlier = from; earlier <= later; ++earlier) {
      if (stage(terms[earlier]) == stage(terms[later]))
        products.precedences.push_back({earlier, later, false});
    }
    from = later;
  }
}

Unread match(const Communicator& communicator, Products& products, std::span<const int> hosts) {
  const auto& from = products.source.layout().distribution().list;
  const auto& to = products.target.layout().distribution().list;
  Unread unread;
  Letters offers;
  std::optional<Error> error;
  if (from) {
    products.irregular_axis =
        static_cast<int>(std::ranges::find(products.axes, from->axis) - products.axes.begin());
  }
  const bool by_directory = from && to && to->axis == products.irregular_axis;
  if (by_directory) {
    error = ask_directory(communicator, products, [&](Offers found) {
      OffersByHolding only;
      only[{0, 0}] = std::move(found);
      take_offers(products, std::move(only));
    });
  } else if (from) {
    offers = post(communicator, [&](Letters& out) { write_offers(products, out); });
  }
  Letters orders = post(communicator, [&](Letters& out) {
    if (error) throw Error(*error);
    if (!from) find_products(products, hosts);
    if (from && !by_directory)
      unread = take_offers(products, read_offers(products, std::move(offers)));
    if (products.has(kAdds)) order_terms(products);
    for (size_t n = 0; n < products.receives.size() && !products.has(kAdds); ++n)
      separate_staying(products, n);
    write_orders(products, out);
  });
  together(communicator, [&] {
    read_orders(products, std::move(orders));
    products.finish();
  });
  return unread;
}

void count_packages(const Products& products, const Unread& unread,
                    std::map<std::pair<int, bool>, planning::Counted>& counts) {
  const bool pinned = products.target.layout().distribution().list != nullptr;
  const auto from = [&](int sender) -> planning::Counted& {
    return counts.try_emplace({sender, pinned}, planning::Counted{sender, pinned, {}, 0})
        .first->second;
  };
  const bool conjugated = planning::conjugates(products.op);
  const int packed_along =
      static_cast<int>(std::ranges::find(products.axes, 0) - products.axes.begin());
  for (const Product& product : products.receives) {
    if (product.term == Term::none) continue;
    planning::Counted& counted = from(product.peer);
    const Index bytes = products.elements(product) * products.sent_bytes;
    const IndexSet& along = products.set(product, packed_along);
    counted.held_bytes += bytes;
    counted.package.bytes += bytes;
    counted.package.conjugated_bytes += conjugated ? bytes : 0;
    counted.package.transposed_bytes +=
        conjugated || products.axes != planning::kUnpermuted ? bytes : 0;
    counted.package.runs +=
        products.elements(product) / along.size * along.stretches({0, along.size});
  }
  for (const auto& [sender, elements] : unread)
    from(sender).held_bytes += elements * products.sent_bytes;
}

int count_peers(const Matches& matches, int rank) {
  std::array<std::set<int>, 2> peers = {{{rank}, {rank}}};
  for (const auto& products : matches.products) {
    if (!products) continue;
    for (const Product& product : products->sends) peers[kSource].insert(product.peer);
    for (const Product& product : products->receives) peers[kTarget].insert(product.peer);
  }
  return static_cast<int>(std::max(peers[kSource].size(), peers[kTarget].size())) - 1;
}

}  // namespace

Matches match_lists(const Communicator& communicator, std::span<const Transform> batch,
                    BatchTypes types, std::span<const int> hosts, std::span<const int> relabeling) {
  Matches matches;
  if (std::ranges::none_of(batch, planning::has_list)) return matches;
  const auto first_equal = [&](size_t n) {
    size_t first = 0;
    while (batch[first] != batch[n] || types[first] != types[n]) ++first;
    return first;
  };
  std::vector<Unread> unread;
  together(communicator, [&] {
    unread.resize(batch.size());
    matches.products.resize(batch.size());
    for (size_t n = 0; n < batch.size(); ++n) {
      if (!planning::has_list(batch[n]) || (matches.products[n] = matches.products[first_equal(n)]))
        continue;
      Transform member = batch[n];
      if (!relabeling.empty() && !member.target.distribution().list)
        member.target = member.target.relabeled(relabeling);
      matches.products[n] = std::make_shared<Products>(member, communicator.rank(), types[n]);
    }
  });
  for (size_t n = 0; n < batch.size(); ++n) try {
      if (matches.products[n] && first_equal(n) == n)
        unread[n] = match(communicator, *matches.products[n], hosts);
    } catch (const Error& error) {
      if (batch.size() == 1) throw;
      fail(error.code(), "{}{}", member_prefix(n, batch.size()), error.what());
    }
  together(communicator, [&] {
    std::map<std::pair<int, bool>, planning::Counted> counts;
    for (size_t n = 0; n < batch.size(); ++n) {
      if (matches.products[n]) count_packages(*matches.products[n], unread[first_equal(n)], counts);
    }
    for (const auto& [key, counted] : counts) matches.counted.push_back(counted);
    matches.degree = count_peers(matches, communicator.rank());
  });
  matches.degree = communicator.maximum(matches.degree);
  return matches;
}

planning::Counts gather_counts(const Communicator& communicator, const Matches& matches) {
  const Letters letters = post(communicator, [&](Letters& out) {
    std::vector<Index>& letter = out[0];
    for (const auto& [sender, pinned, package, held_bytes] : matches.counted) {
      letter.insert(letter.end(), {sender, pinned ? 1 : 0, package.bytes, package.transposed_bytes,
                                   package.conjugated_bytes, package.runs, held_bytes});
    }
  });
  planning::Counts counts;
  together(communicator, [&] {
    counts.resize(letters.size());
    for (const auto& [label, letter] : letters) {
      for (Reader reader(letter); !reader.done();) {
        counts[label].push_back({reader.number(),
                                 reader.word() != 0,
                                 {reader.word(), reader.word(), reader.word(), reader.word()},
                                 reader.word()});
      }
    }
  });
  return counts;
}

}  // namespace relayout::runtime
