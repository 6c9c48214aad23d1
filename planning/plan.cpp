#include "planning/plan.hpp"

#include <cmath>
#include <numeric>

#include "planning/relabeling/costs.hpp"
#include "planning/relabeling/fastest.hpp"

namespace relayout::planning {
namespace {

std::vector<int> identity(int ranks) {
  std::vector<int> relabeling(ranks);
  std::iota(relabeling.begin(), relabeling.end(), 0);
  return relabeling;
}

/// Puts back every cycle of the permutation that gains nothing.
void undo_idle_cycles(std::vector<int>& relabeling, CostModel& costs, const Budget& budget) {
  std::vector<bool> seen(relabeling.size());
  for (int first = 0; first < std::ssize(relabeling); ++first) {
    if (seen[first] || relabeling[first] == first) continue;
    __extension__ __int128 gain = 0;
    for (int label = first; !seen[label]; label = relabeling[label]) {
      budget.check_cancelled();
      seen[label] = true;
      gain -= costs.tolerance(label);
      const auto row = costs.row(label);
      gain += row[label] - row[relabeling[label]];
    }
    if (gain > 0) continue;
    for (int label = first; relabeling[label] != label;)
      label = std::exchange(relabeling[label], label);
  }
}

Assignment solve_cheapest(CostModel& costs, Relabel method, const Budget& budget) {
  Assignment assignment =
      method == Relabel::greedy ? solve_greedy(costs, budget) : solve_hungarian(costs, budget);
  undo_idle_cycles(assignment.rank_of_label, costs, budget);
  return assignment;
}

/// About the steps of one pass over a member's packages.
Index count_products(const Transform& member, const Overlay& sets, const Problem& problem) {
  const Owners& sources = *member.source.distribution().owners;
  const Owners& targets = *member.target.distribution().owners;
  double count = targets.copies().most_holders();
  if (sources.is_grid() && targets.is_grid()) {
    for (const AxisOverlay& axis : sets) count *= static_cast<double>(axis.size());
  } else {
    count *= static_cast<double>(sources.cell_count()) * static_cast<double>(targets.cell_count());
  }
  // Each rank would read other copies, so a label is priced for each.
  if (sources.copies().any() || (member.combine != Combine::sum && has_overlaps(member.source)))
    count *= problem.network && problem.relabel != Relabel::none ? problem.ranks
                                                                 : sources.copies().most_holders();
  return static_cast<Index>(std::min(count, 0x1p48));
}

}  // namespace

std::vector<Overlay> make_overlays(const Problem& problem, const Budget& budget) {
  // A run, with a set of its own in the worst case, in memory and in a message.
  constexpr Index kBytesPerRun = 256;
  constexpr Index kBytesPerRankAndMember = 16;
  Index memory = std::ssize(problem.batch) * problem.ranks * kBytesPerRankAndMember;
  Index products = 0;
  std::vector<Overlay> overlays;
  for (const Transform& member : problem.batch) {
    budget.check_cancelled();
    Budget::check(memory, budget.memory_bytes, "bytes of memory");
    const Overlay& sets = overlays.emplace_back(overlay(member, budget));
    for (const AxisOverlay& axis : sets) {
      for (const IndexSet& set : axis) memory += std::ssize(set.runs) * kBytesPerRun;
    }
    products += count_products(member, sets, problem);
    if (normalized(member.triangle, member.target) != Triangle{}) {
      // Each product of a triangle is counted by walking along the diagonal.
      const Index diagonal = std::min(member.target.extent(kRows), member.target.extent(kCols));
      for (const int d : {kRows, kCols}) {
        Index stretches = 0;
        for (const IndexSet& set : sets[d]) stretches += set.stretches({0, set.size});
        const Index across = std::ssize(sets[1 - d]);
        products += std::min({stretches, diagonal, (kMaxBytes >> 16) / across}) * across;
      }
    }
    Budget::check(products, budget.products, "products of index sets");
  }
  Budget::check(memory, budget.memory_bytes, "bytes of memory");
  return overlays;
}

Plan make_plan(const Problem& problem, const Budget& budget, const CostFunction& cost) {
  Plan plan;
  plan.overlays = make_overlays(problem, budget);
  const Traffic traffic(problem, plan.overlays);
  const std::unique_ptr<CostModel> costs = cost ? custom_costs(traffic, cost)
                                           : problem.network
                                               ? network_costs(traffic, *problem.network, budget)
                                               : volume_costs(traffic, budget);

  PlanSummary& summary = plan.summary;
  summary.relabeling = identity(problem.ranks);
  summary.total_bytes = traffic.total_bytes();
  summary.remote_bytes_before = summary.remote_bytes_after =
      traffic.remote_bytes(summary.relabeling);
  summary.cost_before = summary.cost_after = costs->total(summary.relabeling);

  std::vector<int> relabeling = summary.relabeling;
  if (problem.relabel == Relabel::fastest) {
    std::vector<std::vector<int>> candidates = {relabeling};
    const auto add = [&](CostModel& model) {
      candidates.push_back(solve_cheapest(model, Relabel::optimal, budget).rank_of_label);
    };
    if (problem.network) add(*volume_costs(traffic, budget));
    add(*costs);
    Fastest fastest = find_fastest(traffic, *problem.fabric, std::move(candidates), budget);
    relabeling = std::move(fastest.relabeling);
    plan.prediction = fastest.prediction;
  } else if (problem.relabel != Relabel::none) {
    Assignment assignment = solve_cheapest(*costs, problem.relabel, budget);
    relabeling = std::move(assignment.rank_of_label);
    plan.label_duals = std::move(assignment.label_duals);
    plan.rank_duals = std::move(assignment.rank_duals);
  }
  if (relabeling != summary.relabeling) {
    summary.relabeling = std::move(relabeling);
    summary.remote_bytes_after = traffic.remote_bytes(summary.relabeling);
    summary.cost_after = costs->total(summary.relabeling);
  }
  if (problem.fabric && !plan.prediction)
    plan.prediction = predict(traffic, *problem.fabric, summary.relabeling, budget);
  return plan;
}

void verify(const Plan& plan, const Problem& problem) {
  const PlanSummary& summary = plan.summary;
  const std::vector<int> unchanged = identity(problem.ranks);
  std::vector<int> sorted = summary.relabeling;
  if (problem.relabel != Relabel::none) std::sort(sorted.begin(), sorted.end());
  if (sorted != unchanged)
    refuse("its relabeling is not a permitted permutation of {} ranks", problem.ranks);
  const Traffic traffic(problem, plan.overlays);
  if (summary.total_bytes != traffic.total_bytes() ||
      summary.remote_bytes_before != traffic.remote_bytes(unchanged) ||
      summary.remote_bytes_after != traffic.remote_bytes(summary.relabeling)) {
    refuse("its byte counts do not follow from its packages");
  }
  // The fastest plan need not have the lower sum of costs, nor the others the shorter time.
  const bool by_time = problem.relabel == Relabel::fastest;
  if (!(summary.cost_after >= 0 && std::isfinite(summary.cost_before + summary.cost_after) &&
        (by_time || summary.cost_after <= summary.cost_before * (1 + 1e-9)))) {
    refuse("its cost goes from {} to {}", summary.cost_before, summary.cost_after);
  }
  const auto [before, after, bound] = plan.prediction.value_or(Prediction{});
  if (!(bound >= 0 && bound <= after && std::isfinite(before + after) &&
        (!by_time || after <= before)))
    refuse("its time goes from {} to {}, with a bound of {}", before, after, bound);
}

void validate(const PlanningOptions& options) {
  if (options.relabel < Relabel::none || options.relabel > Relabel::fastest) {
    refuse("{} is not a relabeling method", static_cast<int>(options.relabel));
  }
  if ((options.topology ? 1 : 0) + (options.cost ? 1 : 0) + (options.profile.empty() ? 0 : 1) > 1) {
    refuse("give only one of a topology, a profile and a cost function");
  }
  if (options.cost && options.relabel == Relabel::fastest)
    refuse("the fastest relabeling needs links, not a cost function; give a topology, or neither");
}

Problem embedded_problem(std::span<const Transform> batch, int ranks, Index element_bytes,
                         const PlanningOptions& options, std::vector<std::string>& warnings) {
  validate(options);
  std::optional<Network> network;
  if (options.topology) {
    options.topology->validate();
    Placement placement = place(*options.topology, options.hosts, ranks);
    network = std::move(placement.network);
    warnings = std::move(placement.warnings);
  }
  Problem problem = make_problem(batch, ranks, element_bytes, options.relabel, std::move(network),
                                 static_cast<bool>(options.cost), options.sum_bytes);
  problem.assume_fabric(options.hosts);
  return problem;
}

EmbeddedPlan plan_embedded(std::span<const Transform> batch, int ranks, Index element_bytes,
                           const PlanningOptions& options, Counts counts) {
  EmbeddedPlan result;
  result.problem = embedded_problem(batch, ranks, element_bytes, options, result.warnings);
  result.problem.counts = std::move(counts);
  result.plan = make_plan(result.problem, {}, options.cost);
  return result;
}

}  // namespace relayout::planning

namespace relayout {

Summary find_relabeling(std::span<const Transform> batch, int ranks, Index element_bytes,
                        const PlanningOptions& options) {
  if (!options.profile.empty()) {
    refuse("profile '{}' is kept by a daemon; planning in-process takes a topology",
           options.profile);
  }
  planning::Plan plan = planning::plan_embedded(batch, ranks, element_bytes, options).plan;
  return {std::move(plan.summary), plan.prediction};
}

}  // namespace relayout
