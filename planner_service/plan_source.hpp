#pragma once

#include <semaphore>

#include "cache/store.hpp"
#include "planner_service/convert.hpp"
#include "planner_service/metrics.hpp"
#include "planner_service/solve_queue.hpp"

namespace relayout::service {

/// Answers requests for plans, from the cache or by a solve. Thread-safe.
class PlanSource {
 public:
  PlanSource(cache::Store& store, const Limits& limits, Metrics& metrics);

  /// `left` tells whether the caller has gone. Throws `Error` or `cache::StorageError`.
  void answer(const v1::GetPlanRequest& message, v1::GetPlanResponse& response,
              const std::function<bool()>& left);

  /// Stores the cache's notes of use, and brings its gauges up to date.
  void tidy();

 private:
  std::shared_ptr<const Topology> choose_topology(const v1::GetPlanRequest& message,
                                                  v1::GetPlanResponse& response);
  planning::Request make_request(const v1::GetPlanRequest& message, v1::GetPlanResponse& response);
  std::optional<std::string> find(const std::string& key);
  SolveQueue::Result solve(const planning::Request& request, const std::string& key,
                           const std::string& description, const std::atomic<bool>& cancelled);

  cache::Store& store_;
  Limits limits_;
  Metrics& metrics_;
  /// Decoded profiles by their checksum, under the store's lock.
  std::map<std::int64_t, std::shared_ptr<const Topology>> profiles_;
  /// Large jobs have large route tables, so only a few are placed at once.
  std::counting_semaphore<> large_placements_;
  SolveQueue queue_;
};

void describe(const cache::Profile& profile, v1::Profile* message);
/// Throws `cache::StorageError` if the stored bytes are damaged.
v1::Topology stored_topology(cache::Profiles& profiles, const cache::Profile& profile);

}  // namespace relayout::service
