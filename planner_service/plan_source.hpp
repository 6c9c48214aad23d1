#pragma once

#include "planner_service/metrics.hpp"
#include "planner_service/profile_source.hpp"
#include "planner_service/server/allowance.hpp"
#include "planner_service/solve_queue.hpp"
#include "planner_service/usage_book.hpp"

namespace relayout::service {

/// Answers requests for plans, from the cache or by a solve. Thread-safe.
class PlanSource {
 public:
  PlanSource(cache::Store& store, ProfileSource& profiles, UsageBook& usage, const Limits& limits,
             Metrics& metrics);

  /// Throws `Error` or `cache::StorageError`.
  v1::GetPlanResponse answer(const v1::GetPlanRequest& message, SolveQueue::Caller caller);

 private:
  /// What a message comes to.
  struct Meaning {
    Index memory_bytes() const { return std::ssize(key) + std::ssize(description); }

    std::string key;
    std::string description;
    std::vector<std::string> warnings;
    bool uses_profile = false;
    bool needs_hosts = false;
    std::string fabric;                        ///< Its fingerprint, if there is one.
    std::optional<v1::Prediction> prediction;  ///< Where the stored plan's will not do.
  };

  /// A problem to solve. It is far larger than its meaning, as it has the routes.
  struct Task {
    Task(const v1::GetPlanRequest& message, planning::Problem posed);

    planning::Problem problem;
    std::string key;
    std::string description;
    std::string fabric;
    /// The same layouts with no hosts, for a search or a budget to start from.
    std::shared_ptr<const Task> by_volume;
  };
  using SharedTask = std::shared_ptr<const Task>;

  std::optional<cache::Profile> choose_profile(const v1::GetPlanRequest& message) const;
  SharedTask make_task(const v1::GetPlanRequest& message,
                       const std::optional<cache::Profile>& profile, Meaning& meaning,
                       const std::atomic<bool>& left);
  Loan take_turn(int ranks, const std::atomic<bool>& left);
  v1::Prediction predict(const Task& task, const v1::Plan& stored, const std::atomic<bool>& left);
  /// On a thread of the queue.
  SolveQueue::Result solve(const Task& task, const std::atomic<bool>& cancelled,
                           planning::Progress& progress);
  SolveQueue::Result await(const SharedTask& task, const SolveQueue::Caller& caller);
  /// If the caller's budget ends first, the result has no plan, and `so_far` gets one.
  SolveQueue::Result await_within(const SharedTask& task, const SolveQueue::Caller& caller,
                                  v1::Plan& so_far);

  cache::Store& store_;
  ProfileSource& profiles_;
  UsageBook& usage_;
  Limits limits_;
  Metrics& metrics_;
  /// By the message and its profile, so that a hit that was asked for before needs no routes.
  Lru<std::string, std::shared_ptr<const Meaning>> meanings_;
  std::mutex meanings_mutex_;
  /// Large jobs have large route tables, so only a few are placed at once.
  Allowance large_placements_;
  SolveQueue queue_;
};

}  // namespace relayout::service
