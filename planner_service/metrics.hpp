#pragma once

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <relayout/v1/usage.pb.h>

#include <memory>

#include "cache/store.hpp"

namespace relayout::service {

/// The daemon's counts, for both Prometheus and `relayout status`. Thread-safe.
struct Metrics {
  Metrics();

  /// In Prometheus's text format.
  std::string page(const cache::Store::Statistics& cache, const v1::GetUsageResponse& usage);

  std::shared_ptr<prometheus::Registry> registry;
  prometheus::Counter& requests;
  prometheus::Counter& hits;
  prometheus::Counter& refusals;
  prometheus::Counter& solves;
  prometheus::Counter& cancelled_solves;
  prometheus::Counter& bytes_saved;
  prometheus::Histogram& solve_seconds;
  prometheus::Gauge& requests_in_progress;
  prometheus::Gauge& solves_in_progress;
  prometheus::Gauge& cache_plans;
  prometheus::Gauge& cache_bytes;
  prometheus::Gauge& cache_waiting_plans;
  prometheus::Gauge& cache_hung_seconds;
  prometheus::Counter& unauthenticated_calls;
  prometheus::Counter& dropped_connections;
};

/// Adds one to a gauge while it lives.
class InProgress {
 public:
  explicit InProgress(prometheus::Gauge& gauge) : gauge_(gauge) { gauge_.Increment(); }
  InProgress(const InProgress&) = delete;
  ~InProgress() { gauge_.Decrement(); }

 private:
  prometheus::Gauge& gauge_;
};

}  // namespace relayout::service
