#include "planning/fastest.hpp"

#include <algorithm>
#include <numeric>

#include "planning/loads.hpp"
#include "planning/swap_search.hpp"

namespace relayout::planning {
namespace {

/// Keeps a relabeling if it is faster by more than rounding.
void offer(Fastest& best, const std::vector<int>& relabeling, const Loads& loads) {
  const double seconds = loads.finishing_time();
  if (seconds >= best.prediction.time_after_s * (1 - 1e-12)) return;
  best.relabeling = relabeling;
  best.prediction.time_after_s = seconds;
}

void try_all(const Traffic& traffic, const Fabric& fabric, std::vector<int> relabeling,
             Fastest& best, const Budget& budget) {
  std::vector<Traffic::Inbox> inboxes;
  for_each_inbox(traffic, fabric, budget,
                 [&](int /*label*/, const Traffic::Inbox& inbox) { inboxes.push_back(inbox); });
  while (std::next_permutation(relabeling.begin(), relabeling.end())) {
    budget.check_cancelled();
    Loads loads(fabric);
    for (size_t label = 0; label < inboxes.size(); ++label)
      loads.add(inboxes[label], relabeling[label]);
    offer(best, relabeling, loads);
  }
}

}  // namespace

Prediction predict(const Traffic& traffic, const Fabric& fabric, const std::vector<int>& relabeling,
                   const Budget& budget) {
  std::vector<std::vector<int>> both(std::ranges::is_sorted(relabeling) ? 1 : 2, relabeling);
  std::iota(both.front().begin(), both.front().end(), 0);
  const std::vector<Loads> loads = loads_under(both, traffic, fabric, budget);
  const double before = loads.front().finishing_time();
  const double after = loads.back().finishing_time();
  // The sums are rounded differently.
  return {before, after, std::min({time_bound(traffic, fabric, budget), before, after})};
}

Fastest find_fastest(const Traffic& traffic, const Fabric& fabric,
                     std::vector<std::vector<int>> candidates, const Budget& budget) {
  candidates.erase(std::unique(candidates.begin(), candidates.end()), candidates.end());
  const std::vector<Loads> loads = loads_under(candidates, traffic, fabric, budget);
  const double before = loads.front().finishing_time();
  Fastest best = {candidates.front(), {before, before, before}};
  for (size_t n = 1; n < candidates.size(); ++n) offer(best, candidates[n], loads[n]);

  double& bound = best.prediction.time_bound_s;
  if (traffic.ranks() <= kMostRanksForAll) {
    try_all(traffic, fabric, candidates.front(), best, budget);
  } else {
    bound = time_bound(traffic, fabric, budget);
    candidates = {
        search_swaps(Demand(traffic, fabric, budget), fabric, best.relabeling, bound, budget)};
    if (candidates.front() != best.relabeling)
      offer(best, candidates.front(), loads_under(candidates, traffic, fabric, budget).front());
  }
  bound = std::min(bound, best.prediction.time_after_s);
  return best;
}

}  // namespace relayout::planning
