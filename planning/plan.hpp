#pragma once

#include "planning/layout/overlay.hpp"
#include "planning/packages/request.hpp"

namespace relayout::planning {

/// The planner's answer. The packages are the products of each member's overlay.
struct Plan {
  PlanSummary summary;
  std::vector<Overlay> overlays;  ///< For each member of the request.
  /// The solver's certificate, after `Relabel::optimal`. With the volume cost, their sum for a
  /// label and a rank is at most minus the bytes that the rank sends to the label.
  std::vector<Index> label_duals;
  std::vector<Index> rank_duals;
  std::optional<Prediction> prediction = {};  ///< If the request has a fabric.

  bool operator==(const Plan&) const = default;
};

/// The overlays of a request, refused as soon as they pass the budget.
std::vector<Overlay> make_overlays(const Request& request, const Budget& budget = {});

/// The same request always gives the same plan. `cost`, if set, replaces the request's cost model.
Plan make_plan(const Request& request, const Budget& budget = {}, const CostFunction& cost = {});

/// Throws `Error` unless a summary from elsewhere has a permutation, and the byte counts that
/// follow from it. The overlays are trusted. Optimality is not checked, which takes P² steps.
void verify(const Plan& plan, const Request& request);

/// The request for a caller's arguments, with its ranks placed on the options' topology.
Request embedded_request(std::span<const Transform> batch, int ranks, Index element_bytes,
                         const PlanOptions& options, std::vector<std::string>& warnings);

/// A plan made in this process for a caller's arguments.
struct EmbeddedPlan {
  Request request;
  Plan plan;
  std::vector<std::string> warnings;
};
EmbeddedPlan plan_embedded(std::span<const Transform> batch, int ranks, Index element_bytes,
                           const PlanOptions& options);

/// Throws `Error` if the options name more than one source of costs.
void validate(const PlanOptions& options);

}  // namespace relayout::planning
