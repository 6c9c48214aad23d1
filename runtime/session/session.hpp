#pragma once

#include "base/lru.hpp"
#include "runtime/session/call_queue.hpp"

namespace relayout::runtime {

/// What a context and its plans share. Every decision that leads to communication is agreed
/// between the ranks first, or follows from agreed values.
class Session {
 public:
  /// Collective. With a `fault`, all ranks throw.
  static std::shared_ptr<Session> make(MPI_Comm original, const ContextOptions& options,
                                       const Error* fault = nullptr);
  /// Not collective. Every rank's settings come from the same `RankInfo`s.
  Session(Communicator communicator, Settings settings);

  const Communicator& communicator() const { return communicator_; }
  const Settings& settings() const { return settings_; }
  Machinery& machinery() { return machinery_; }
  CallQueue& calls() { return calls_; }
  LocalPlan::Place place() const {
    return {communicator_.rank(), communicator_.size(), settings_.host_of_rank(),
            settings_.sizing.workspace_bytes};
  }

  struct Planned {
    std::shared_ptr<LocalPlan> local;
    bool reused;
    std::shared_ptr<Communicator> communicator;  ///< Empty: room for the reordered one.
  };
  Planned plan(BatchTypes types, std::span<const Transform> batch, const PlanningOptions& options);
  void execute(Execution::Call call) {
    Execution execution(machinery_, std::move(call));
    calls_.run(execution);
  }
  /// Collective. Its ranks in another order.
  Communicator reordered(int new_rank);
  /// Plans and executes with no daemon, and with one agreement unless there are lists.
  void run_once(BatchTypes types, std::span<const Transform> batch,
                std::span<const RawOperands> operands, bool may_overlap);

  /// Not collective: a plan that needs no agreement, for a transform that is known to be valid and
  /// the same on all ranks, and for storage by columns. This process takes the part of `rank` among
  /// `ranks`. In strict mode, rank 0 throws `Error` unless the daemon has a plan for it.
  std::unique_ptr<LocalPlan> plan_trusted(ElementType type, const Transform& transform, int rank,
                                          int ranks);

 private:
  /// Collective. It may relabel the matches.
  std::optional<Solution> solve_lists(BatchTypes types, std::span<const Transform> batch,
                                      PlanningOptions& options, Troubles troubles,
                                      Matches& matches);
  void remember(std::uint64_t question, std::shared_ptr<LocalPlan> local);
  std::shared_ptr<LocalPlan> recall(std::uint64_t question, BatchTypes types,
                                    std::span<const Transform> batch);

  Communicator communicator_;
  Settings settings_;
  Solver solver_{communicator_, settings_};
  Machinery machinery_;
  Lru<std::uint64_t, std::shared_ptr<LocalPlan>> plans_{settings_.own.plan_cache_bytes};
  CallQueue calls_{machinery_};
};

}  // namespace relayout::runtime
