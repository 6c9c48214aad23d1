#include "planning/plan.hpp"

#include <cmath>

#include "planning/relabeling/costs.hpp"
#include "planning/relabeling/fastest.hpp"

namespace relayout::planning {
namespace {

/// The pairs of boxes that lie near each other, counted until there are more than `most`.
Index count_near_pairs(const Transform& member, Index most) {
  const BoxTree sources(member.source);
  const Permutation axes = permutation(member);
  Index pairs = 0;
  for (const Holding& box : holdings_of(member.target, Zone::box)) {
    Region needed;
    for (int d = 0; d < kMaxAxes; ++d) needed.ranges[axes[d]] = box.region.ranges[d];
    if ((pairs += std::ssize(sources.near(needed))) > most) break;
  }
  return pairs;
}

/// About the steps of one pass over a member's packages.
Index count_products(const Transform& member, const Overlay& sets, const Problem& problem,
                     const Budget& budget) {
  const Owners& sources = *member.source.distribution().owners;
  const Owners& targets = *member.target.distribution().owners;
  double count = targets.copies().most_holders();
  if (sources.is_grid() && targets.is_grid()) {
    for (const AxisOverlay& axis : sets) count *= static_cast<double>(axis.size());
  } else if (!sources.is_grid() && !targets.is_grid() &&
             sources.cell_count() * targets.cell_count() > budget.products) {
    count *= static_cast<double>(count_near_pairs(member, budget.products));
  } else {
    count *= static_cast<double>(sources.cell_count()) * static_cast<double>(targets.cell_count());
  }
  // Each rank would read other copies, so a label is priced for each.
  if (sources.copies().any() || (member.combine != Combine::sum && has_overlaps(member.source)))
    count *= problem.network && problem.relabel != Relabel::none ? problem.ranks
                                                                 : sources.copies().most_holders();
  return static_cast<Index>(std::min(count, 0x1p48));
}

std::vector<int> optimal_by_volume(const Traffic& traffic, const Budget& budget) {
  return solve_cheapest(*volume_costs(traffic, budget), Relabel::optimal, budget).rank_of_label;
}

/// With remote bytes as the cost.
PlanSummary summary_of(const Traffic& traffic, std::vector<int> relabeling) {
  const Index before = traffic.remote_bytes(identity_of(traffic.ranks()));
  const Index after =
      std::ranges::is_sorted(relabeling) ? before : traffic.remote_bytes(relabeling);
  return {std::move(relabeling),       traffic.total_bytes(),     before, after,
          static_cast<double>(before), static_cast<double>(after)};
}

void take_best(Plan& plan, const Traffic& traffic, const Prices& prices) {
  const auto& [before, after, bound_s] = prices;
  plan.summary = summary_of(traffic, after.relabeling);
  if (traffic.problem().network) {
    plan.summary.cost_before = before.cost;
    plan.summary.cost_after = after.cost;
  }
  // The bound's sums are rounded differently.
  plan.prediction = {before.seconds, after.seconds,
                     std::min({bound_s, before.seconds, after.seconds})};
  plan.bottleneck = after.loads.bottleneck();
}

Plan solve(const Problem& problem, const Budget& budget, const CostFunction& cost,
           Progress& progress) {
  Plan plan;
  plan.overlays = make_overlays(problem, budget);
  const Traffic traffic(problem, plan.overlays);
  if (problem.relabel == Relabel::fastest) {
    if (progress.by_volume().empty()) progress.set_by_volume(optimal_by_volume(traffic, budget));
    take_best(plan, traffic, find_fastest(traffic, progress, budget));
    return plan;
  }
  const std::unique_ptr<CostModel> costs = cost ? custom_costs(traffic, cost)
                                           : problem.network
                                               ? network_costs(traffic, *problem.network, budget)
                                               : volume_costs(traffic, budget);
  Assignment assignment = problem.relabel == Relabel::none
                              ? Assignment{identity_of(problem.ranks), {}, {}}
                              : solve_cheapest(*costs, problem.relabel, budget);
  plan.label_duals = std::move(assignment.label_duals);
  plan.rank_duals = std::move(assignment.rank_duals);
  if (problem.fabric) {
    take_best(plan, traffic, price(traffic, {std::move(assignment.rank_of_label)}, budget));
    return plan;
  }
  PlanSummary& summary = plan.summary = summary_of(traffic, std::move(assignment.rank_of_label));
  if (cost) {
    summary.cost_before = total_cost(traffic, cost, identity_of(problem.ranks));
    summary.cost_after = std::ranges::is_sorted(summary.relabeling)
                             ? summary.cost_before
                             : total_cost(traffic, cost, summary.relabeling);
  }
  return plan;
}

/// The plan by volume is finished however long it takes.
Plan plan_within(const Problem& problem, double seconds) {
  const Budget budget = {.deadline = seconds_now() + seconds};
  Progress progress;
  progress.set_by_volume(optimal_by_volume({problem, make_overlays(problem)}, {}));
  try {
    return make_plan(problem, budget, progress);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::cancelled) throw;
  }
  return plan_so_far(problem, progress);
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
    products += count_products(member, sets, problem, budget);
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
  Progress unwatched;
  return solve(problem, budget, cost, unwatched);
}

Plan make_plan(const Problem& problem, const Budget& budget, Progress& progress) {
  return solve(problem, budget, {}, progress);
}

Plan plan_so_far(const Problem& problem, const Progress& progress, const Budget& budget) {
  Plan plan;
  plan.overlays = make_overlays(problem, budget);
  plan.cut_short = true;
  const Traffic traffic(problem, plan.overlays);
  std::vector candidates = {identity_of(problem.ranks), progress.by_volume(), progress.best()};
  if (candidates.back().empty()) candidates.pop_back();
  take_best(plan, traffic, price(traffic, std::move(candidates), budget));
  return plan;
}

void predict(Plan& plan, const Problem& problem, const Budget& budget) {
  const Traffic traffic(problem, plan.overlays);
  take_best(plan, traffic, price(traffic, {plan.summary.relabeling}, budget));
}

void verify(const Plan& plan, const Problem& problem) {
  const PlanSummary& summary = plan.summary;
  const std::vector<int> unchanged = identity_of(problem.ranks);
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
  const bool by_time = problem.relabel == Relabel::fastest || plan.cut_short;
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
  if (!(options.budget.value_or(0) >= 0))
    refuse("the budget is {} seconds; it must not be negative", *options.budget);
  const bool names_profile = ProfileChoice::parse(options.profile).is_named();
  if ((options.topology ? 1 : 0) + (options.cost ? 1 : 0) + (names_profile ? 1 : 0) > 1) {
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
  Problem problem =
      make_problem(batch, ranks, element_bytes, options.relabel, std::move(network),
                   static_cast<bool>(options.cost), options.sum_bytes, options.member_bytes);
  problem.assume_fabric(options.hosts);
  return problem;
}

EmbeddedPlan plan_embedded(std::span<const Transform> batch, int ranks, Index element_bytes,
                           const PlanningOptions& options, Counts counts) {
  const double start = seconds_now();
  EmbeddedPlan result;
  result.problem = embedded_problem(batch, ranks, element_bytes, options, result.warnings);
  result.problem.counts = std::move(counts);
  result.plan = options.budget && takes_budget(result.problem)
                    ? plan_within(result.problem, *options.budget - (seconds_now() - start))
                    : make_plan(result.problem, {}, options.cost);
  return result;
}

}  // namespace relayout::planning

namespace relayout {

Summary find_relabeling(std::span<const Transform> batch, int ranks, Index element_bytes,
                        const PlanningOptions& options) {
  if (planning::ProfileChoice::parse(options.profile).is_named()) {
    refuse("profile '{}' is kept by a daemon; planning in-process takes a topology",
           options.profile);
  }
  planning::Plan plan = planning::plan_embedded(batch, ranks, element_bytes, options).plan;
  Summary summary = {std::move(plan.summary), plan.prediction};
  summary.cut_short = plan.cut_short;
  return summary;
}

}  // namespace relayout
