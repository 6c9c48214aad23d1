#pragma once

#include "planning/layout/overlay.hpp"
#include "planning/packages/problem.hpp"
#include "planning/profile_choice.hpp"
#include "planning/relabeling/bottleneck.hpp"
#include "planning/relabeling/progress.hpp"

namespace relayout::planning {

/// The planner's answer. The packages are the products of each member's overlay.
struct Plan {
  PlanSummary summary;
  std::vector<Overlay> overlays;  ///< For each member of the problem.
  /// The solver's certificate, after `Relabel::optimal`. With the volume cost, their sum for a
  /// label and a rank is at most minus the bytes that the rank sends to the label.
  std::vector<Index> label_duals;
  std::vector<Index> rank_duals;
  std::optional<Prediction> prediction = {};    ///< If the problem has a fabric.
  Bottleneck bottleneck = Bottleneck::unknown;  ///< The same.
  bool cut_short = false;                       ///< It is the best so far of a solve.

  bool operator==(const Plan&) const = default;
};

/// The overlays of a problem, refused as soon as they pass the budget.
std::vector<Overlay> make_overlays(const Problem& problem, const Budget& budget = {});

/// The same problem always gives the same plan. `cost`, if set, replaces the problem's cost model.
Plan make_plan(const Problem& problem, const Budget& budget = {}, const CostFunction& cost = {});
/// The same plan. A search starts from what `progress` has by volume, and reports there.
Plan make_plan(const Problem& problem, const Budget& budget, Progress& progress);

/// True if a problem's solve can be cut short: it relabels, and has times to compare plans by.
inline bool takes_budget(const Problem& problem) {
  return problem.fabric && problem.relabel != Relabel::none;
}
/// The fastest of the identity and of what `progress` has, which includes the relabeling by volume.
Plan plan_so_far(const Problem& problem, const Progress& progress, const Budget& budget = {});

/// Works out the times and the bottleneck of a plan on the problem's fabric.
void predict(Plan& plan, const Problem& problem, const Budget& budget);

/// Throws `Error` unless a summary from elsewhere has a permutation, and the byte counts that
/// follow from it. The overlays are trusted. Optimality is not checked, which takes P² steps.
void verify(const Plan& plan, const Problem& problem);

/// The problem for a caller's arguments, with its ranks placed on the options' topology.
Problem embedded_problem(std::span<const Transform> batch, int ranks, Index element_bytes,
                         const PlanningOptions& options, std::vector<std::string>& warnings);

/// A plan made in this process for a caller's arguments.
struct EmbeddedPlan {
  Problem problem;
  Plan plan;
  std::vector<std::string> warnings;
};
EmbeddedPlan plan_embedded(std::span<const Transform> batch, int ranks, Index element_bytes,
                           const PlanningOptions& options, Counts counts = {});

/// Throws `Error` if the options name more than one source of costs, or have a bad value.
void validate(const PlanningOptions& options);

}  // namespace relayout::planning
