#pragma once

#include "planning/plan.hpp"

// How the runtime talks to the daemon's client, which is a module that is loaded on demand. Both
// come from one build; the module's file name carries the release, so that no other is loaded.

namespace relayout::planning {

struct RemoteQuery {
  std::string address;
  std::span<const Transform> batch;
  int ranks = 0;
  Index element_bytes = 0;
  PlanOptions options;
};

struct RemoteAnswer {
  enum class Outcome {
    answered,
    refused,  ///< The daemon works, but declined this request. It may be asked again.
    lost,     ///< The daemon is absent, frozen, incompatible or wrong.
  };

  Outcome outcome = Outcome::lost;
  std::string why;           ///< Unless answered.
  bool unreachable = false;  ///< The connection failed or broke.
  Plan plan;                 ///< Already verified against the query.
  bool cached = false;
  std::string profile;  ///< The profile that priced the plan, as "name (version n)".
  std::vector<std::string> warnings;
};

/// For the warning: what a plan that is made in-process instead goes without.
inline std::string lost_with_daemon(const PlanOptions& options) {
  if (options.topology) return "its cache";
  return "its cache and its topology profile" +
         (options.profile.empty() ? "" : " '" + options.profile + "'");
}

/// The module's entry point. It throws nothing.
using AskPlanner = void(const RemoteQuery& query, RemoteAnswer& answer);
constexpr const char* kAskPlannerSymbol = "relayout_ask_planner";

}  // namespace relayout::planning
