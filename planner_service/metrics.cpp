#include "planner_service/metrics.hpp"

#include <prometheus/text_serializer.h>

namespace relayout::service {
namespace {

template <class Builder, class... Arguments>
auto& add(prometheus::Registry& registry, Builder builder, const std::string& name,
          const char* help, Arguments... arguments) {
  return builder.Name("relayout_" + name).Help(help).Register(registry).Add({}, arguments...);
}

using prometheus::BuildCounter;
using prometheus::BuildGauge;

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

std::string Metrics::page(const cache::Store::Statistics& cache) {
  cache_plans.Set(static_cast<double>(cache.plans));
  cache_bytes.Set(static_cast<double>(cache.bytes));
  cache_waiting_plans.Set(static_cast<double>(cache.waiting_plans));
  cache_hung_seconds.Set(cache.hung_s);
  return prometheus::TextSerializer().Serialize(registry->Collect());
}

}  // namespace relayout::service
