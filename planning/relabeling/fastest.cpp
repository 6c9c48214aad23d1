#include "planning/relabeling/fastest.hpp"

#include <algorithm>

#include "planning/relabeling/loads.hpp"
#include "planning/relabeling/swap_search.hpp"
#include "planning/relabeling/time_bound.hpp"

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
  const int ranks = traffic.ranks();
  std::vector<Traffic::Inbox> inboxes(ranks * ranks);
  for (int n = 0; n < ranks * ranks; ++n) {
    if (n % ranks > 0 && !traffic.has_choices()) {
      inboxes[n] = inboxes[n - 1];
    } else {
      traffic.collect(n / ranks, n % ranks, Traffic::runs_at(fabric.pack_s_per_run), inboxes[n]);
    }
  }
  while (std::next_permutation(relabeling.begin(), relabeling.end())) {
    budget.check_cancelled();
    Loads loads(fabric);
    for (int label = 0; label < ranks; ++label)
      loads.add(inboxes[label * ranks + relabeling[label]], relabeling[label]);
    offer(best, relabeling, loads);
  }
}

}  // namespace

Prediction predict(const Traffic& traffic, const Fabric& fabric, const std::vector<int>& relabeling,
                   const Budget& budget) {
  TimeBound bound(traffic, fabric);
  const std::vector<Loads> loads =
      loads_before_and_after(relabeling, traffic, fabric, budget,
                             [&](int /*label*/, const Traffic::Inbox& inbox) { bound.add(inbox); });
  const double before = loads.front().finishing_time();
  const double after = loads.back().finishing_time();
  // The sums are rounded differently.
  return {before, after, std::min({std::move(bound).seconds(), before, after})};
}

Fastest find_fastest(const Traffic& traffic, const Fabric& fabric,
                     std::vector<std::vector<int>> candidates, const Budget& budget) {
  candidates.erase(std::unique(candidates.begin(), candidates.end()), candidates.end());
  const bool tries_all = traffic.ranks() <= kMostRanksForAll;
  TimeBound least(traffic, fabric);
  Demand demand(fabric, budget);
  const std::vector<Loads> loads =
      loads_under(candidates, traffic, fabric, budget, [&](int label, const Traffic::Inbox& inbox) {
        if (tries_all) return;
        least.add(inbox);
        demand.add(label, inbox);
      });
  const double before = loads.front().finishing_time();
  Fastest best = {candidates.front(), {before, before, before}};
  for (size_t n = 1; n < candidates.size(); ++n) offer(best, candidates[n], loads[n]);

  double& bound = best.prediction.time_bound_s;
  if (tries_all) {
    try_all(traffic, fabric, candidates.front(), best, budget);
  } else {
    bound = std::move(least).seconds();
    candidates = {search_swaps(demand, fabric, best.relabeling, bound, budget)};
    if (candidates.front() != best.relabeling)
      offer(best, candidates.front(), loads_under(candidates, traffic, fabric, budget).front());
  }
  bound = std::min(bound, best.prediction.time_after_s);
  return best;
}

}  // namespace relayout::planning
