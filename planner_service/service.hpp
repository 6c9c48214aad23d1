#pragma once

#include <relayout/v1/planner.grpc.pb.h>

#include "planner_service/access.hpp"
#include "planner_service/plan_source.hpp"

namespace relayout::service {

/// The RPCs of relayout.v1.Planner: rights, and errors as status codes.
class Service final : public v1::Planner::Service {
 public:
  Service(cache::Store& store, const Access& access, const Limits& limits, Metrics& metrics);

  void tidy() { plans_.tidy(); }

  using Call = grpc::ServerContext;
  grpc::Status GetPlan(Call* call, const v1::GetPlanRequest* request,
                       v1::GetPlanResponse* response) override;
  grpc::Status GetStatus(Call* call, const v1::GetStatusRequest* request,
                         v1::GetStatusResponse* response) override;
  grpc::Status GetTopology(Call* call, const v1::GetTopologyRequest* request,
                           v1::GetTopologyResponse* response) override;
  grpc::Status ListTopologies(Call* call, const v1::ListTopologiesRequest* request,
                              v1::ListTopologiesResponse* response) override;
  grpc::Status ListCache(Call* call, const v1::ListCacheRequest* request,
                         v1::ListCacheResponse* response) override;
  grpc::Status GetCacheEntry(Call* call, const v1::GetCacheEntryRequest* request,
                             v1::GetCacheEntryResponse* response) override;
  grpc::Status PutTopology(Call* call, const v1::PutTopologyRequest* request,
                           v1::PutTopologyResponse* response) override;
  grpc::Status SetDefaultTopology(Call* call, const v1::SetDefaultTopologyRequest* request,
                                  v1::SetDefaultTopologyResponse* response) override;
  grpc::Status RemoveTopology(Call* call, const v1::RemoveTopologyRequest* request,
                              v1::RemoveTopologyResponse* response) override;
  grpc::Status ClearCache(Call* call, const v1::ClearCacheRequest* request,
                          v1::ClearCacheResponse* response) override;

 private:
  grpc::Status handle(Call* call, Right needed, const std::function<void()>& work) const;
  grpc::Status with_tables(Call* call, Right needed,
                           const std::function<void(cache::Store::Tables&)>& work) const;

  cache::Store& store_;
  const Access& access_;
  Limits limits_;
  Metrics& metrics_;
  PlanSource plans_;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
};

}  // namespace relayout::service
