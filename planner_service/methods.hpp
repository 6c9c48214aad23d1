#pragma once

#include "planner_service/plan_source.hpp"

namespace relayout::service {

class NotFound : public std::runtime_error {
  using runtime_error::runtime_error;
};

/// What the RPCs of relayout.v1.Planner do, apart from GetPlan. Thread-safe. They throw `Error`,
/// `NotFound` or `cache::StorageError`.
class Methods {
 public:
  Methods(cache::Store& store, ProfileSource& profiles, UsageBook& usage, Metrics& metrics)
      : store_(store), profiles_(profiles), usage_(usage), metrics_(metrics) {}

  // These wait for nothing.
  v1::GetStatusResponse call(const v1::GetStatusRequest& request);
  v1::ListTopologiesResponse call(const v1::ListTopologiesRequest& request);
  v1::ReportUsageResponse call(const v1::ReportUsageRequest& request);
  v1::GetUsageResponse call(const v1::GetUsageRequest& /*request*/) { return usage_.all(); }

  v1::GetTopologyResponse call(const v1::GetTopologyRequest& request);
  v1::PutTopologyResponse call(const v1::PutTopologyRequest& request);
  v1::SetDefaultTopologyResponse call(const v1::SetDefaultTopologyRequest& request);
  v1::RemoveTopologyResponse call(const v1::RemoveTopologyRequest& request);

  v1::ListCacheResponse call(const v1::ListCacheRequest& request);
  v1::GetCacheEntryResponse call(const v1::GetCacheEntryRequest& request);
  v1::ClearCacheResponse call(const v1::ClearCacheRequest& request);
  v1::ExportCacheResponse call(const v1::ExportCacheRequest& request);

 private:
  cache::Store& store_;
  ProfileSource& profiles_;
  UsageBook& usage_;
  Metrics& metrics_;
  cache::Clock::time_point started_ = cache::Clock::now();
};

}  // namespace relayout::service
