#pragma once

#include "planning/plan.hpp"

// How the runtime talks to the daemon's client, which is a module that is loaded on demand. Both
// come from one build; the module's file name carries the release, so that no other is loaded.

namespace relayout::planning {

enum class RemoteOutcome {
  answered,
  refused,  ///< The daemon works, but declined this request. It may be asked again.
  lost,     ///< The daemon is absent or frozen, or rejects the token. Its status shows it back.
  faulty,   ///< The daemon is incompatible or wrong, which its status does not show.
};

struct RemoteQuery {
  std::string address;
  std::span<const Transform> batch;
  int ranks = 0;
  Index element_bytes = 0;
  PlanningOptions options;
  bool insists = true;  ///< Ask even a daemon that has failed and is not known to be back.
  RemoteOutcome hearsay = RemoteOutcome::answered;  ///< A failure that some rank has heard of.
};

struct RemoteAnswer {
  using Outcome = RemoteOutcome;

  Outcome outcome = Outcome::lost;
  std::string why;           ///< Unless answered.
  bool unreachable = false;  ///< The connection failed or broke.
  bool skipped = false;      ///< It failed earlier, and was not asked.
  Plan plan;                 ///< Already verified against the query.
  bool cached = false;
  std::string hash;      ///< The key of its entry in the cache.
  std::string unstored;  ///< Why the cache does not hold it.
  std::string profile;   ///< The profile that priced the plan, as "name (version n)".
  std::string profile_name;
  Index profile_version = 0;
  std::vector<std::string> warnings;
  bool needs_hosts = false;  ///< With hosts, the query would get another plan.
  bool takes_reports = false;
};

/// All that a job tells the daemon of one plan. The numbers are sums over its executions.
struct PlanUsage {
  std::string profile;
  Index version = 0;
  Bottleneck bottleneck = Bottleneck::unknown;
  Index executions = 0;
  double measured_s = 0;
  double predicted_s = 0;
  double planning_s = 0;
  double bytes_saved = 0;
};
constexpr int kMostReportedPlans = 1024;

/// For the warning: what a plan that is made in-process instead goes without.
inline std::string lost_with_daemon(const PlanningOptions& options) {
  if (options.topology || ProfileChoice::parse(options.profile).declines) return "its cache";
  return "its cache and its topology profile" +
         (options.profile.empty() ? "" : " '" + options.profile + "'");
}

// The module's entry points. They throw nothing.
using AskPlanner = void(const RemoteQuery& query, RemoteAnswer& answer);
constexpr const char* kAskPlannerSymbol = "relayout_ask_planner";
/// It returns by `deadline`, a time of `seconds_now`.
using ReportUsage = void(const std::string& address, std::span<const PlanUsage> plans,
                         double deadline);
constexpr const char* kReportUsageSymbol = "relayout_report_usage";

/// That of the module that reads a topology, from a file or, if there is no path, from a text. It
/// throws nothing.
using ReadTopology = void(const std::string& path, std::string_view text, Topology& topology,
                          std::optional<Error>& error);
constexpr const char* kReadTopologySymbol = "relayout_read_topology";

}  // namespace relayout::planning
