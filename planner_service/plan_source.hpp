#pragma once

#include "planner_service/metrics.hpp"
#include "planner_service/profile_source.hpp"
#include "planner_service/server/allowance.hpp"
#include "planner_service/solve_queue.hpp"

namespace relayout::service {

/// Answers requests for plans, from the cache or by a solve. Thread-safe.
class PlanSource {
 public:
  PlanSource(cache::Store& store, ProfileSource& profiles, const Limits& limits, Metrics& metrics);

  /// Throws `Error` or `cache::StorageError`.
  v1::GetPlanResponse answer(const v1::GetPlanRequest& message, const std::atomic<bool>& left);

 private:
  /// What a message comes to.
  struct Meaning {
    Index memory_bytes() const { return std::ssize(key) + std::ssize(description); }

    std::string key;
    std::string description;
    std::vector<std::string> warnings;
    bool uses_profile = false;
    std::string fabric;                        ///< Its fingerprint, if there is one.
    std::optional<v1::Prediction> prediction;  ///< Where the stored plan's will not do.
  };

  std::optional<cache::Profile> choose_profile(const v1::GetPlanRequest& message) const;
  planning::Problem make_problem(const v1::GetPlanRequest& message,
                                 const std::optional<cache::Profile>& profile, Meaning& meaning,
                                 const std::atomic<bool>& left);
  Loan take_turn(int ranks, const std::atomic<bool>& left);
  v1::Prediction predict(const planning::Problem& problem, const v1::Plan& plan,
                         const std::atomic<bool>& left);
  SolveQueue::Result solve(const planning::Problem& problem, const Meaning& meaning,
                           const std::atomic<bool>& cancelled);

  cache::Store& store_;
  ProfileSource& profiles_;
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
