// The Hungarian method by shortest augmenting paths, on rows that are produced on demand.
//
// Prices (the rank duals) only ever fall, so a label's reduced costs only ever rise. A label can
// therefore remember a shortlist of its cheapest ranks together with a bound on all the others,
// and that bound stays true. A search follows shortlists, and reads a whole row only when its
// distance reaches the row's bound. The result is exact, and most rows are read a few times.

#include <algorithm>
#include <limits>
#include <numeric>
#include <tuple>

#include "planning/layout/axis.hpp"
#include "planning/relabeling/assignment.hpp"

namespace relayout::planning {
namespace {

constexpr Index kFar = std::numeric_limits<Index>::max() / 2;
constexpr int kNone = -1;
/// A label's shortlist doubles each time that its row has to be read again.
constexpr size_t kFirstShortlist = 32;
constexpr size_t kLongestShortlist = 256;

class Hungarian {
 public:
  Hungarian(CostRows& costs, const Budget& budget)
      : costs_(costs),
        budget_(budget),
        size_(costs.size()),
        labels_(size_),
        price_(size_, kFar),
        holder_(size_, kNone),
        distance_(size_, kFar),
        previous_(size_, kNone) {}

  Assignment solve() {
    for (const int label : reduce_columns()) augment(label);
    Assignment result = {{}, {}, price_};
    for (const Label& label : labels_) {
      result.rank_of_label.push_back(label.rank);
      result.label_duals.push_back(label.dual);
    }
    return result;
  }

 private:
  struct Candidate {
    Index cost;
    int rank;
  };

  struct Label {
    int rank = kNone;
    Index dual = 0;
    std::vector<Candidate> shortlist;
    Index bound = 0;  ///< No rank off the shortlist has a lower cost minus price.
  };

  /// A rank that was reached, or a label whose bound was reached.
  struct Event {
    Index distance;
    bool is_bound;
    std::uint32_t shuffle;
    int subject;
    bool operator<(const Event& other) const {
      return std::tie(distance, is_bound, shuffle) >
             std::tie(other.distance, other.is_bound, other.shuffle);
    }
  };

  /// Starts each price at its column's minimum. Returns the labels, those with the most to lose
  /// first, which spares later ones from displacing them.
  std::vector<int> reduce_columns() {
    constexpr int kSampleStep = 17;
    Index flat_entries = 0;
    Index sampled_entries = 0;
    std::vector<std::pair<Index, int>> spreads;
    for (int label = 0; label < size_; ++label) {
      budget_.check_cancelled();
      const auto row = costs_.row(label);
      Index low = kFar;
      Index high = -kFar;
      for (int rank = 0; rank < size_; ++rank) {
        price_[rank] = std::min(price_[rank], row[rank]);
        low = std::min(low, row[rank]);
        high = std::max(high, row[rank]);
      }
      spreads.emplace_back(low - high, label);
      if (label % kSampleStep != 0) continue;
      flat_entries += std::ranges::count(row, high);
      sampled_entries += size_;
    }
    // Where most of a row is equally dear, equal prices make all those ranks alike, and any free
    // one of them ends a search.
    if (flat_entries > sampled_entries / 2) std::ranges::fill(price_, std::ranges::min(price_));
    std::sort(spreads.begin(), spreads.end());
    std::vector<int> order;
    order.reserve(size_);
    for (const auto& [spread, label] : spreads) order.push_back(label);
    return order;
  }

  /// Ties are broken by a fixed pseudo-random sequence. In index order, every search would try
  /// the same exhausted labels first.
  std::uint32_t shuffle() {
    random_ = random_ * 6364136223846793005U + 1442695040888963407U;
    return static_cast<std::uint32_t>(random_ >> 33);
  }

  void push(Index distance, bool is_bound, int subject) {
    events_.push_back({distance, is_bound, shuffle(), subject});
    std::push_heap(events_.begin(), events_.end());
  }

  void relax(int label, int rank, Index distance) {
    if (distance >= std::min(distance_[rank], sink_distance_)) return;
    if (distance_[rank] == kFar) touched_.push_back(rank);
    distance_[rank] = distance;
    previous_[rank] = label;
    if (holder_[rank] == kNone) {
      sink_ = rank;
      sink_distance_ = distance;
    } else if (distance == now_) {
      plateau_.push_back(rank);
    } else {
      push(distance, false, rank);
    }
  }

  /// What to add to a cost minus a price, to get a distance through this label.
  Index offset(int label) const {
    const Label& state = labels_[label];
    return (state.rank == kNone ? 0 : distance_[state.rank]) - state.dual;
  }

  void scan_shortlist(int label) {
    const Index base = offset(label);
    const Label& state = labels_[label];
    for (const auto [cost, rank] : state.shortlist) relax(label, rank, base + cost - price_[rank]);
    if (base + state.bound < sink_distance_) push(base + state.bound, true, label);
  }

  void scan_row(int label) {
    budget_.check_cancelled();
    const auto row = costs_.row(label);
    const Index base = offset(label);
    Index best = kFar;
    int best_rank = kNone;
    for (const int rank : free_) {
      if (row[rank] - price_[rank] < best) {
        best = row[rank] - price_[rank];
        best_rank = rank;
      }
    }
    relax(label, best_rank, base + best);
    if (sink_distance_ <= now_) return;

    // The shortlist is gathered in a buffer that is halved whenever it fills.
    Label& state = labels_[label];
    const size_t length =
        std::clamp(2 * state.shortlist.size(), kFirstShortlist, kLongestShortlist);
    state.bound = kFar;
    picks_.clear();
    const auto halve = [&] {
      std::nth_element(picks_.begin(), picks_.begin() + length, picks_.end(),
                       [](const Candidate& a, const Candidate& b) {
                         return std::tie(a.cost, a.rank) < std::tie(b.cost, b.rank);
                       });
      state.bound = picks_[length].cost;
      picks_.resize(length);
    };
    const int start = static_cast<int>(shuffle() % size_);
    for (const Range part : {Range{start, size_}, Range{0, start}}) {
      for (auto rank = static_cast<int>(part.begin); rank < part.end; ++rank) {
        const Index value = row[rank] - price_[rank];
        if (base + value < std::min(distance_[rank], sink_distance_))
          relax(label, rank, base + value);
        if (value >= state.bound) continue;
        picks_.push_back({value, rank});
        if (picks_.size() == 2 * length) halve();
      }
    }
    if (picks_.size() > length) halve();
    state.shortlist.clear();
    for (const Candidate pick : picks_) state.shortlist.push_back({row[pick.rank], pick.rank});
    std::sort(state.shortlist.begin(), state.shortlist.end(),
              [](const Candidate& a, const Candidate& b) { return a.rank < b.rank; });
  }

  void search(int root) {
    sink_distance_ = kFar;
    now_ = 0;
    scan_row(root);
    while (now_ < sink_distance_) {
      if (!plateau_.empty()) {
        std::swap(plateau_[shuffle() % plateau_.size()], plateau_.back());
        const int rank = plateau_.back();
        plateau_.pop_back();
        scan_shortlist(holder_[rank]);
        continue;
      }
      if (events_.empty() || events_.front().distance >= sink_distance_) break;
      std::pop_heap(events_.begin(), events_.end());
      const Event event = events_.back();
      events_.pop_back();
      now_ = event.distance;
      if (event.is_bound) {
        scan_row(event.subject);
      } else if (now_ == distance_[event.subject]) {
        scan_shortlist(holder_[event.subject]);
      }
    }
    events_.clear();
    plateau_.clear();
  }

  void augment(int root) {
    search(root);
    labels_[root].dual = sink_distance_;
    for (const int rank : touched_) {
      if (const Index slack = sink_distance_ - distance_[rank]; slack > 0) {
        price_[rank] -= slack;
        labels_[holder_[rank]].dual += slack;
      }
      distance_[rank] = kFar;
    }
    touched_.clear();
    free_.erase(std::lower_bound(free_.begin(), free_.end(), sink_));
    for (int rank = sink_; rank != kNone;) {
      holder_[rank] = previous_[rank];
      std::swap(rank, labels_[holder_[rank]].rank);
    }
  }

  static std::vector<int> all_ranks(int size) {
    std::vector<int> ranks(size);
    std::iota(ranks.begin(), ranks.end(), 0);
    return ranks;
  }

  CostRows& costs_;
  const Budget& budget_;
  int size_;
  std::vector<Label> labels_;
  std::vector<Index> price_;
  std::vector<int> holder_;
  std::vector<int> free_ = all_ranks(size_);
  std::uint64_t random_ = 1;

  // The state of one search.
  std::vector<Index> distance_;
  std::vector<int> previous_;
  std::vector<int> touched_;
  Index now_ = 0;
  std::vector<int> plateau_;  ///< Ranks reached at the distance `now_`. They skip the heap.
  std::vector<Event> events_;
  std::vector<Candidate> picks_;
  int sink_ = kNone;
  Index sink_distance_ = kFar;
};

}  // namespace

Assignment solve_hungarian(CostRows& costs, const Budget& budget) {
  return Hungarian(costs, budget).solve();
}

}  // namespace relayout::planning
