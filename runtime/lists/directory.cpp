#include "runtime/lists/directory.hpp"

#include <numeric>

#include "runtime/ranks/voting.hpp"

namespace relayout::runtime {
namespace {

using planning::IndexList;
using planning::kMostListed;
using planning::Region;

/// A rank and a place in its list, as one word that sorts by both.
constexpr Index holder_of(Index rank, Index place) { return rank * kMostListed + place; }
constexpr int rank_of(Index holder) { return static_cast<int>(holder / kMostListed); }
constexpr Index kNobody = -1;

/// Which rank keeps which indices. The ranges come from a sample of all lists, so they have about
/// as many entries each, however those crowd in the axis.
class Ranges {
 public:
  /// Collective.
  Ranges(const Communicator& communicator, const std::array<const IndexList*, 2>& lists) {
    const Index ranks = communicator.size();
    const Index wanted = std::max<Index>(16 * ranks, 4096);
    Index total = 0;
    for (const IndexList* list : lists)
      total = std::accumulate(list->lengths.begin(), list->lengths.end(), total);
    const Index step = std::max<Index>(planning::divide_up(total, wanted), 1);
    std::vector<Index> sample;
    together(communicator, [&] {
      sample.resize(total / step);
      starts_.reserve(ranks);
    });
    Index before = 0;
    for (const IndexList* list : lists) {
      const auto own = list->lengths.begin() + list->rank;
      const Index first = std::accumulate(list->lengths.begin(), own, before);
      for (Index n = first / step; n < std::ssize(sample) && n * step < first + *own; ++n) {
        const Index place = n * step + static_cast<Index>(mix(0, n) % step) - first;
        if (place >= 0 && place < *own) sample[n] = list->indices[place];
      }
      before = std::accumulate(list->lengths.begin(), list->lengths.end(), before);
    }
    communicator.sum(sample);
    std::ranges::sort(sample);
    starts_.push_back(0);
    for (Index rank = 1; rank < ranks && !sample.empty(); ++rank)
      starts_.push_back(sample[rank * std::ssize(sample) / ranks]);
  }

  /// Without a branch to mispredict.
  int keeper(Index index) const {
    size_t first = 0;
    for (size_t count = starts_.size(); count > 1; count -= count / 2)
      first += starts_[first + count / 2] <= index ? count / 2 : 0;
    return static_cast<int>(first);
  }

  /// Writes each index to its keeper, and with `places` also where it is.
  void deal_out(std::span<const Index> indices, bool places, Letters& letters) const {
    std::vector<Index> counts(starts_.size());
    for (const Index index : indices) counts[keeper(index)] += places ? 2 : 1;
    std::vector<Index*> next(counts.size());
    for (int rank = 0; rank < std::ssize(counts); ++rank) {
      if (counts[rank] > 0) next[rank] = (letters[rank] = std::vector<Index>(counts[rank])).data();
    }
    for (Index place = 0; place < std::ssize(indices); ++place) {
      Index*& word = next[keeper(indices[place])];
      *word++ = indices[place];
      if (places) *word++ = place;
    }
  }

 private:
  std::vector<Index> starts_;
};

/// The holders of the indices that one rank keeps.
class Holders {
 public:
  /// Unless it `sums`, a rank's repeats are dropped.
  Holders(Letters&& entries, bool sums) {
    make_room(entries);
    std::vector<IndexList::Entry> repeats;
    for (auto& [rank, letter] : entries) {
      const std::vector<Index> words = std::move(letter);
      for (size_t n = 0; n < words.size(); n += 2) {
        if (n + 2 * kLead < words.size()) expect(words[n + 2 * kLead]);
        const size_t slot = slot_of(words[n]);
        const Index holder = holder_of(rank, words[n + 1]);
        if (is_hashed_) holders_[slot + 1] = words[n];
        if (holders_[slot] == kNobody) {
          holders_[slot] = holder;
        } else if (sums || rank_of(holders_[slot]) != rank) {
          repeats.push_back({static_cast<Index>(slot), holder});
        }
      }
    }
    add_repeats(std::move(repeats), sums);
  }

  Index count() const { return count_; }
  bool has_repeats() const { return !lists_.empty(); }

  static constexpr size_t kLead = 16;
  /// For an index that is looked up `kLead` steps later.
  [[gnu::always_inline]] void expect(Index index) const {
    __builtin_prefetch(&holders_[home(index)]);
  }

  /// The ranks that hold an index, in rising order.
  std::span<const Index> of(Index index) const {
    const Index& holder = holders_[slot_of(index)];
    if (holder >= kNobody) return {&holder, holder == kNobody ? 0U : 1U};
    const Index* const list = &lists_[kNobody - 1 - holder];
    return {list + 1, static_cast<size_t>(*list)};
  }

 private:
  void make_room(const Letters& entries) {
    Index highest = 0;
    for (const auto& [rank, words] : entries) {
      count_ += std::ssize(words) / 2;
      for (size_t n = 0; n < words.size(); n += 2) {
        lowest_ = std::min(lowest_, words[n]);
        highest = std::max(highest, words[n]);
      }
    }
    is_hashed_ = count_ == 0 || highest - lowest_ >= 2 * count_;
    // The last slot of a dense table stands for all other indices.
    holders_.resize(is_hashed_ ? 2 * (count_ + count_ / 3 + 1) : highest - lowest_ + 2, kNobody);
  }

  size_t home(Index index) const {
    __extension__ using Wide = unsigned __int128;
    return is_hashed_ ? static_cast<size_t>(Wide{mix(0, index)} * holders_.size() >> 65) * 2
                      : std::min(static_cast<size_t>(index - lowest_), holders_.size() - 1);
  }

  /// The slot that has an index, or else the empty one that the index would take.
  size_t slot_of(Index index) const {
    size_t at = home(index);
    while (is_hashed_ && holders_[at] != kNobody && holders_[at + 1] != index)
      at = at + 2 == holders_.size() ? 0 : at + 2;
    return at;
  }

  /// Each is a slot, and a holder after its first.
  void add_repeats(std::vector<IndexList::Entry> repeats, bool sums) {
    std::ranges::sort(repeats);
    size_t list = 0;
    for (const auto [slot, holder] : repeats) {
      if (holders_[slot] >= 0) {
        list = lists_.size();
        lists_.insert(lists_.end(), {1, holders_[slot]});
        holders_[slot] = kNobody - 1 - static_cast<Index>(list);
      }
      if (!sums && rank_of(lists_.back()) == rank_of(holder)) continue;
      lists_.push_back(holder);
      ++lists_[list];
    }
  }

  Index count_ = 0;
  Index lowest_ = std::numeric_limits<Index>::max();
  /// Then each slot is followed by its index. Where few are left out, each index has a slot.
  bool is_hashed_ = false;
  /// By slot: the one holder, or a value below `kNobody`, which leads into `lists_`.
  std::vector<Index> holders_;
  std::vector<Index> lists_;  ///< Each is a count, and so many holders.
};

/// Each rank's box on the axes that have no list, as axes of the target.
std::vector<Region> boxes_across(const Products& products, planning::Coordinate side) {
  const Layout& layout = products.share(side).layout();
  std::vector<Region> boxes(layout.rank_count(), Region::nothing());
  for (const planning::Holding& box : holdings_of(layout, planning::Zone::box)) {
    for (int d = 0; d < kMaxAxes; ++d)
      boxes[box.owner].ranges[d] = box.region.ranges[products.own_axis(side, d)];
    boxes[box.owner].ranges[products.irregular_axis] = {0, 1};
  }
  return boxes;
}

/// A sum moves each term to each copy, so repeats on both sides multiply.
void check_growth(const Letters& questions, const Holders& holders) {
  constexpr Index kHarmless = Index{1} << 24;
  constexpr Index kMostGrowth = 64;
  Index entries = holders.count();
  Index pairs = 0;
  for (const auto& [asker, indices] : questions) {
    entries += std::ssize(indices);
    for (const Index index : indices) pairs += std::ssize(holders.of(index));
  }
  if (pairs <= std::max(kHarmless, kMostGrowth * entries)) return;
  fail(ErrorCode::limit_exceeded,
       "indices repeat so often on both sides that {} entries make {} pairs of a term and a copy; "
       "sum onto a layout without repeats, and copy from there",
       entries, pairs);
}

/// Puts a holder in the place of each index that a rank has asked for. Further holders follow at
/// the end, each after the number of its question, and last comes the count of the questions.
void answer(int asker, std::vector<Index>& letter, const Holders& holders, bool one_will_do,
            const std::function<bool(int)>& is_of_use) {
  const size_t count = letter.size();
  std::vector<Index> further;
  for (size_t n = 0; n < count; ++n) {
    if (n + Holders::kLead < count) holders.expect(letter[n + Holders::kLead]);
    std::span<const Index> found = holders.of(std::exchange(letter[n], kNobody));
    if (one_will_do && found.size() > 1) {
      const auto next = std::ranges::lower_bound(found, holder_of(asker, 0));
      found = found.subspan((next - found.begin()) % found.size(), 1);
    }
    for (const Index holder : found) {
      if (!one_will_do && !is_of_use(rank_of(holder))) continue;
      if (letter[n] != kNobody) further.insert(further.end(), {static_cast<Index>(n), holder});
      if (letter[n] == kNobody) letter[n] = holder;
    }
  }
  letter.reserve(count + further.size() + 1);
  letter.insert(letter.end(), further.begin(), further.end());
  letter.push_back(static_cast<Index>(count));
}

/// Calls `visit(holder, place in the list)` for what the keepers have answered, in the list's
/// order.
template <class Visit>
void for_each_answer(std::span<const Index> indices, const Ranges& ranges, const Letters& answers,
                     int ranks, Visit visit) {
  struct Cursor {
    const Index* words;
    Index next;
    const Index* further;
    const Index* end;
  };
  std::vector<Cursor> cursors(ranks);
  for (const auto& [rank, words] : answers)
    cursors[rank] = {words.data(), 0, &words[words.back()], &words.back()};
  for (Index place = 0; place < std::ssize(indices); ++place) {
    Cursor& at = cursors[ranges.keeper(indices[place])];
    if (at.words[at.next] != kNobody) visit(at.words[at.next], place);
    for (; at.further != at.end && at.further[0] == at.next; at.further += 2)
      visit(at.further[1], place);
    ++at.next;
  }
}

Offers read_answers(std::span<const Index> indices, const Ranges& ranges, const Letters& answers,
                    int ranks) {
  std::vector<Index> counts(ranks);
  for_each_answer(indices, ranges, answers, ranks,
                  [&](Index holder, Index /*place*/) { ++counts[rank_of(holder)]; });
  Offers offers;
  std::vector<planning::Listing*> by_rank(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    if (counts[rank] > 0) (by_rank[rank] = &offers[rank])->reserve(counts[rank]);
  }
  for_each_answer(indices, ranges, answers, ranks, [&](Index holder, Index place) {
    by_rank[rank_of(holder)]->append(holder % kMostListed, place);
  });
  return offers;
}

}  // namespace

std::optional<Error> ask_directory(const Communicator& communicator, const Products& products,
                                   const std::function<void(Offers)>& take) {
  const auto list_of = [](const Share& side) { return side.layout().distribution().list.get(); };
  const auto held = [&](const Share& side) {
    return side.empty() ? std::span<const Index>() : list_of(side)->indices;
  };
  const Ranges ranges(communicator, {list_of(products.source), list_of(products.target)});
  Letters letters =
      post(communicator, [&](Letters& out) { ranges.deal_out(held(products.source), true, out); });
  std::optional<Holders> holders;
  letters = post(communicator, [&](Letters& out) {
    holders.emplace(std::move(letters), products.has(kAdds));
    ranges.deal_out(held(products.target), false, out);
  });
  letters = post(communicator, [&](Letters& out) {
    if (products.has(kAdds) && holders->has_repeats()) check_growth(letters, *holders);
    const std::vector<Region> sources = boxes_across(products, planning::kSource);
    const std::vector<Region> targets = boxes_across(products, planning::kTarget);
    const auto any = std::ranges::find_if_not(sources, &Region::empty);
    const bool are_alike =
        std::ranges::all_of(sources, [&](const Region& box) { return box.empty() || box == *any; });
    for (auto& [asker, letter] : letters) {
      const Region& wanted = targets[asker];
      answer(asker, letter, *holders, are_alike && !products.has(kAdds),
             [&](int holder) { return are_alike || meet(sources[holder], wanted); });
    }
    holders.reset();
    out = std::move(letters);
  });
  return attempt([&] {
    Offers offers = read_answers(held(products.target), ranges, letters, communicator.size());
    letters.clear();
    take(std::move(offers));
  });
}

}  // namespace relayout::runtime
