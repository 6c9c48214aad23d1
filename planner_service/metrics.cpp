#include "planner_service/metrics.hpp"

#include <prometheus/text_serializer.h>

#include "planner_service/usage.hpp"

namespace relayout::service {
namespace {

template <class Builder, class... Arguments>
auto& add(prometheus::Registry& registry, Builder builder, const std::string& name,
          const char* help, Arguments... arguments) {
  return builder.Name("relayout_" + name).Help(help).Register(registry).Add({}, arguments...);
}

using prometheus::BuildCounter;
using prometheus::BuildGauge;

/// The totals outlive the daemon, so they get a new registry for each page.
std::vector<prometheus::MetricFamily> usage_metrics(const v1::GetUsageResponse& usage) {
  prometheus::Registry registry;
  prometheus::Labels labels;
  const auto count = [&](const std::string& name, const char* help, auto value) {
    auto& family = BuildCounter().Name("relayout_" + name).Help(help).Register(registry);
    family.Add(labels).Increment(static_cast<double>(value));
  };
  const auto gauge = [&](const std::string& name, const char* help, std::optional<double> value) {
    if (value)
      BuildGauge().Name("relayout_" + name).Help(help).Register(registry).Add(labels).Set(*value);
  };
  for (const v1::ProfileUsage& totals : usage.profiles()) {
    labels = {{"profile", name_of(totals)}, {"version", std::to_string(totals.version())}};
    count("jobs_total", "Jobs that have reported", totals.jobs());
    count("answers_total", "Requests that got a plan", totals.requests());
    count("answers_cached_total", "The hits among them", totals.hits());
    count("saved_solving_seconds_total", "How long the solves of those hits had taken",
          totals.saved_solving_s());
    for (const v1::Executions& sums : totals.by_bottleneck()) {
      labels["busiest"] = name_of(sums.bottleneck());
      count("executions_total", "Executions that jobs have reported", sums.count());
      count("measured_seconds_total", "Their time, without waiting for late ranks",
            sums.measured_s());
      count("predicted_seconds_total", "Their predicted time", sums.predicted_s());
      count("planning_seconds_total", "How long jobs waited for their plans", sums.planning_s());
      gauge("executed_bytes_saved", "Remote bytes that relabeling saved in those executions",
            sums.bytes_saved());
      gauge("measured_over_predicted", "Near 1 if the profile is right",
            measured_over_predicted(sums));
    }
  }
  return registry.Collect();
}

}  // namespace

Metrics::Metrics()
    : registry(std::make_shared<prometheus::Registry>()),
      requests(add(*registry, BuildCounter(), "requests_total", "Requests for a plan")),
      hits(add(*registry, BuildCounter(), "cache_hits_total",
               "Plans served without a solve of their own")),
      refusals(
          add(*registry, BuildCounter(), "refusals_total", "Requests for a plan that got none")),
      solves(add(*registry, BuildCounter(), "solves_total", "Solves that finished")),
      cancelled_solves(add(*registry, BuildCounter(), "cancelled_solves_total",
                           "Solves stopped because nobody waited")),
      bytes_saved(add(*registry, BuildCounter(), "bytes_saved_total",
                      "Remote bytes that relabeling saves, for one execution of each plan served")),
      solve_seconds(add(*registry, prometheus::BuildHistogram(), "solve_seconds",
                        "The time of a solve",
                        prometheus::Histogram::BucketBoundaries{0.001, 0.01, 0.1, 1, 10, 100})),
      requests_in_progress(
          add(*registry, BuildGauge(), "requests_in_progress", "Requests for a plan in progress")),
      solves_in_progress(
          add(*registry, BuildGauge(), "solves_in_progress", "Solves that are running")),
      cache_plans(add(*registry, BuildGauge(), "cache_plans", "Plans in the cache")),
      cache_bytes(add(*registry, BuildGauge(), "cache_bytes", "Their size")),
      cache_waiting_plans(add(*registry, BuildGauge(), "cache_waiting_plans",
                              "Plans in memory that the cache's file could not take yet")),
      cache_hung_seconds(add(*registry, BuildGauge(), "cache_hung_seconds",
                             "How long the cache's disk has not answered, or 0")),
      unauthenticated_calls(add(*registry, BuildCounter(), "unauthenticated_calls_total",
                                "Calls with no valid token")),
      dropped_connections(add(*registry, BuildCounter(), "dropped_connections_total",
                              "Idle connections closed to stay within the limit")) {}

std::string Metrics::page(const cache::Store::Statistics& cache,
                          const v1::GetUsageResponse& usage) {
  cache_plans.Set(static_cast<double>(cache.plans));
  cache_bytes.Set(static_cast<double>(cache.bytes));
  cache_waiting_plans.Set(static_cast<double>(cache.waiting_plans));
  cache_hung_seconds.Set(cache.hung_s);
  const prometheus::TextSerializer serializer;
  return serializer.Serialize(registry->Collect()) + serializer.Serialize(usage_metrics(usage));
}

}  // namespace relayout::service
