#pragma once

#include "cache/store.hpp"
#include "planner_service/convert.hpp"

namespace relayout::service {

/// The totals of each profile version, in memory and in the cache. Thread-safe. It never waits for
/// the disk.
class UsageBook {
 public:
  explicit UsageBook(cache::Store& store);

  /// `profile` is empty if none priced the plan. `saved_solving_s` is set for a hit.
  void note_answer(const v1::Profile& profile, std::optional<double> saved_solving_s);
  /// Throws `Error`, and adds nothing, if any value is absurd.
  void add(const v1::ReportUsageRequest& report);

  v1::GetUsageResponse all() const;
  /// Of all reports since the daemon started.
  v1::Executions since_start() const;

 private:
  using Key = std::pair<std::string, Index>;

  void check(const v1::ReportUsageRequest::PlanUsage& plan) const;
  /// Needs the lock. It makes room by dropping the version that was used longest ago.
  v1::ProfileUsage& totals_of(const Key& key);

  cache::Store& store_;
  mutable std::mutex mutex_;
  std::map<Key, v1::ProfileUsage> totals_;
  v1::Executions since_start_;
};

}  // namespace relayout::service
