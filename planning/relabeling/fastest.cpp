#include "planning/relabeling/fastest.hpp"

#include <algorithm>

#include "base/clock.hpp"
#include "planning/relabeling/costs.hpp"
#include "planning/relabeling/swap_search.hpp"

namespace relayout::planning {
namespace {

/// Up to this many ranks, every relabeling is tried.
constexpr int kMostRanksForAll = 8;
/// Beyond this many, the least sum of costs on a network can take longer to find than the whole
/// search, and is seldom a better start. It is then tried only if the search ends far from the
/// bound.
constexpr int kMostRanksForAllStarts = 1024;
constexpr double kNearBound = 1.01;

std::vector<int> cheapest_on_network(const Traffic& traffic, const Budget& budget) {
  return solve_cheapest(*network_costs(traffic, *traffic.problem().network, budget),
                        Relabel::optimal, budget)
      .rank_of_label;
}

/// The first of the fastest.
std::vector<int> try_all(const Traffic& traffic, const Budget& budget) {
  const Fabric& fabric = *traffic.problem().fabric;
  const int ranks = traffic.ranks();
  struct Seating {
    Arrivals arrivals;
    std::vector<Sending> sending;
    Index own_bytes = 0;
  };
  std::vector<Seating> seatings(ranks * ranks, {{}, std::vector<Sending>(ranks)});
  Traffic::Inbox inbox;
  for (int n = 0; n < ranks * ranks; ++n) {
    if (n % ranks == 0 || traffic.has_choices())
      traffic.collect(n / ranks, n % ranks, Traffic::runs_at(fabric.pack_s_per_run), inbox);
    seatings[n].arrivals.add_up(inbox, fabric, seatings[n].sending);
    seatings[n].own_bytes = inbox.by_sender[n % ranks].bytes;
  }
  std::vector<int> relabeling = identity_of(ranks);
  std::vector<int> best;
  double best_s = std::numeric_limits<double>::infinity();
  do {
    budget.check_cancelled();
    Loads loads(fabric);
    for (int label = 0; label < ranks; ++label) {
      const Seating& seating = seatings[label * ranks + relabeling[label]];
      loads.add(seating.arrivals, relabeling[label], seating.own_bytes);
      loads.add(seating.sending);
    }
    if (const double seconds = loads.finishing_time(); seconds < best_s * (1 - 1e-12)) {
      best = relabeling;
      best_s = seconds;
    }
  } while (std::next_permutation(relabeling.begin(), relabeling.end()));
  return best;
}

}  // namespace

Prices find_fastest(const Traffic& traffic, Progress& progress, Budget budget) {
  const Problem& problem = traffic.problem();
  std::vector candidates = {identity_of(problem.ranks), progress.by_volume()};
  if (problem.network && problem.ranks <= kMostRanksForAllStarts)
    candidates.push_back(cheapest_on_network(traffic, budget));
  if (problem.ranks <= kMostRanksForAll) {
    candidates.push_back(try_all(traffic, budget));
    Prices prices = price(traffic, std::move(candidates), budget);
    prices.bound_s = prices.best.seconds;
    return prices;
  }
  const double start = seconds_now();
  Demand demand(*problem.fabric, budget);
  Prices prices = price(traffic, std::move(candidates), budget, &demand);
  progress.pass_s = seconds_now() - start;
  // Whoever stops the search needs one more pass.
  if (budget.deadline) *budget.deadline -= progress.pass_s;
  const auto offer = [&](std::vector<int> relabeling) {
    return relabeling != prices.best.relabeling &&
           prices.offer(price(traffic, {std::move(relabeling)}, budget).best);
  };
  const auto search = [&] {
    offer(search_swaps(demand, *problem.fabric, prices.best.relabeling, prices.bound_s, progress,
                       budget));
  };
  search();
  if (problem.network && problem.ranks > kMostRanksForAllStarts &&
      prices.best.seconds > kNearBound * prices.bound_s &&
      offer(cheapest_on_network(traffic, budget))) {
    search();
  }
  return prices;
}

}  // namespace relayout::planning
