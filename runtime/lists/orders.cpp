#include "runtime/lists/orders.hpp"

#include <cstring>

namespace relayout::runtime {
namespace {

using planning::Listing;

constexpr size_t kWordsPerRun = sizeof(planning::Run) / sizeof(Index);

/// The target's side of a listed set goes only if it is `wanted`.
void write_set(const IndexSet& set, bool wanted, std::vector<Index>& letter) {
  letter.insert(letter.end(), {set.source_class, set.listing ? 1 : 0});
  if (set.listing) {
    append_list(letter, set.listing->local[kSource]);
    return append_list(letter, wanted ? set.listing->local[kTarget] : std::span<const Index>());
  }
  letter.insert(letter.end(), {set.size, set.head, set.step[0], set.step[1], set.step[2]});
  append_list(letter,
              {reinterpret_cast<const Index*>(set.runs.data()), set.runs.size() * kWordsPerRun});
}

IndexSet read_set(Reader& reader) {
  const int source_class = reader.number();
  IndexSet set;
  if (reader.word() != 0) {
    set = IndexSet::of({{reader.list(), reader.list()}});
  } else {
    set.size = reader.word();
    set.head = reader.word();
    set.step = {reader.word(), reader.word(), reader.word()};
    const std::vector<Index> words = reader.list();
    set.runs.resize(words.size() / kWordsPerRun);
    std::memcpy(static_cast<void*>(set.runs.data()), words.data(), std::span(words).size_bytes());
  }
  set.source_class = source_class;
  return set;
}

/// A bound, so that a letter need not grow.
Index words_of(const Products& products, const Product& product) {
  constexpr Index kFixed = 16;
  Index words = 0;
  for (int d = 0; d < products.axis_count; ++d) {
    const IndexSet& set = products.set(product, d);
    words += kFixed + (set.listing ? 2 * set.size : std::ssize(set.runs) * Index{kWordsPerRun});
  }
  return words;
}

}  // namespace

void write_orders(Products& products, Letters& letters) {
  const int rank = products.target.rank();
  std::map<int, Index> lengths;
  for (const Product& product : products.receives) {
    if (product.peer != rank) lengths[product.peer] += words_of(products, product);
  }
  for (const auto& [peer, length] : lengths) letters[peer].reserve(length);

  // The copies of a sum's source share their sets.
  std::vector<int> uses(products.sets.size());
  for (const Product& product : products.receives) {
    for (int d = 0; d < products.axis_count; ++d)
      ++uses[products.factors[product.first_factor + d]];
  }
  for (const Product& product : products.receives) {
    if (product.peer == rank) continue;
    std::vector<Index>& letter = letters[product.peer];
    const auto [number, span, stretch] = products.bundle(product);
    letter.insert(letter.end(),
                  {static_cast<int>(product.term), number, span.begin, span.end, stretch});
    for (int d = 0; d < products.axis_count; ++d) {
      const int place = products.factors[product.first_factor + d];
      IndexSet& set = products.sets[place];
      write_set(set, stretch > 0 && d == products.irregular_axis, letter);
      if (--uses[place] > 0 || !set.listing) continue;
      Listing own = {{std::vector<Index>(), set.listing->local[kTarget]}};
      set = IndexSet::of(std::move(own));
    }
  }
}

void read_orders(Products& products, Letters&& letters) {
  for (auto& [receiver, letter] : letters) {
    const std::vector<Index> words = std::move(letter);
    for (Reader reader(words); !reader.done();) {
      const auto term = static_cast<Term>(reader.word());
      const Bundle bundle = {reader.number(), {reader.word(), reader.word()}, reader.word()};
      planning::Cell places = {};
      planning::Cell cell = {};
      for (int d = 0; d < products.axis_count; ++d) {
        places[d] = static_cast<int>(products.sets.size());
        cell[products.axes[d]] = products.sets.emplace_back(read_set(reader)).source_class;
      }
      products.sends.push_back({receiver, products.source.owned().find(cell), -1,
                                products.add_factors(places), term, false,
                                products.add_bundle(bundle)});
    }
  }
}

}  // namespace relayout::runtime
