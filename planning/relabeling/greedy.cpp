#include <algorithm>
#include <queue>
#include <tuple>

#include "planning/relabeling/assignment.hpp"

namespace relayout::planning {

Assignment solve_greedy(CostRows& costs, const Budget& budget) {
  // Sorting all P² gains is avoided: each label waits with its few best ranks, and looks at its
  // row again only when they have all been taken.
  constexpr Index kShortlist = 32;
  struct Offer {
    Index gain;
    int label;
    int rank;
    /// Among equal gains, staying in place comes first, then the lower label, then the lower rank.
    auto order() const { return std::tuple(gain, label == rank, -label, -rank); }
    bool operator<(const Offer& other) const { return order() < other.order(); }
  };
  const int size = costs.size();
  std::vector<bool> taken(size);
  std::vector<std::vector<Offer>> shortlists(size);
  std::vector<Offer> offers;
  const auto best_offer = [&](int label) {
    std::vector<Offer>& shortlist = shortlists[label];
    while (!shortlist.empty() && taken[shortlist.back().rank]) shortlist.pop_back();
    if (shortlist.empty()) {
      budget.check_cancelled();
      const auto row = costs.row(label);
      offers.clear();
      for (int rank = 0; rank < size; ++rank) {
        if (!taken[rank]) offers.push_back({row[label] - row[rank], label, rank});
      }
      shortlist.resize(std::min(kShortlist, std::ssize(offers)));
      std::partial_sort_copy(offers.begin(), offers.end(), shortlist.rbegin(), shortlist.rend(),
                             [](const Offer& a, const Offer& b) { return b < a; });
    }
    return shortlist.back();
  };

  std::priority_queue<Offer> queue;
  for (int label = 0; label < size; ++label) queue.push(best_offer(label));
  Assignment result = {std::vector<int>(size), {}, {}};
  while (!queue.empty()) {
    const Offer offer = queue.top();
    queue.pop();
    if (taken[offer.rank]) {
      queue.push(best_offer(offer.label));
    } else {
      taken[offer.rank] = true;
      result.rank_of_label[offer.label] = offer.rank;
    }
  }
  return result;
}

}  // namespace relayout::planning
