#include "planning/relabeling/prices.hpp"

#include <numeric>

#include "planning/relabeling/costs.hpp"
#include "planning/relabeling/time_bound.hpp"

namespace relayout::planning {

std::vector<int> identity_of(int ranks) {
  std::vector<int> relabeling(ranks);
  std::iota(relabeling.begin(), relabeling.end(), 0);
  return relabeling;
}

bool Prices::offer(Priced other) {
  const bool is_faster = other.seconds < best.seconds * (1 - 1e-12);
  if (is_faster) best = std::move(other);
  return is_faster;
}

Prices price(const Traffic& traffic, std::vector<std::vector<int>> relabelings,
             const Budget& budget, Demand* demand) {
  const Problem& problem = traffic.problem();
  const Fabric& fabric = *problem.fabric;
  std::vector<Priced> all = {{identity_of(problem.ranks), Loads(fabric)}};
  const size_t first_given = relabelings.front() == all.front().relabeling ? 0 : 1;
  for (std::vector<int>& relabeling : relabelings) {
    if (std::ranges::find(all, relabeling, &Priced::relabeling) == all.end())
      all.push_back({std::move(relabeling), Loads(fabric)});
  }

  // Without choices, the packages and their senders are the same under all relabelings.
  std::vector sending(traffic.has_choices() ? all.size() : 1, std::vector<Sending>(problem.ranks));
  TimeBound bound(traffic, fabric);
  Traffic::Inbox inbox;
  Arrivals arrivals;
  for (int label = 0; label < problem.ranks; ++label) {
    budget.check_cancelled();
    for (size_t n = 0; n < all.size(); ++n) {
      const int receiver = all[n].relabeling[label];
      if (n < sending.size()) {
        traffic.collect(label, receiver, Traffic::runs_at(fabric.pack_s_per_run), inbox);
        arrivals.add_up(inbox, fabric, sending[n]);
      }
      const Package& own = inbox.by_sender[receiver];
      all[n].loads.add(arrivals, receiver, own.bytes);
      if (problem.network) all[n].cost += cost_of(*problem.network, arrivals, receiver, own);
    }
    bound.add(arrivals);
    if (demand != nullptr) demand->add(label, inbox, arrivals);
  }
  if (demand != nullptr) demand->add(sending.back());
  for (size_t n = 0; n < all.size(); ++n) {
    all[n].loads.add(sending[std::min(n, sending.size() - 1)]);
    all[n].seconds = all[n].loads.finishing_time();
  }
  Prices prices = {all.front(), all[first_given], std::move(bound).seconds(sending.back())};
  for (size_t n = first_given + 1; n < all.size(); ++n) prices.offer(std::move(all[n]));
  return prices;
}

}  // namespace relayout::planning
