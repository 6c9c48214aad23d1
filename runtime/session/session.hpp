#pragma once

#include "runtime/executor/exchange.hpp"
#include "runtime/session/local_plan.hpp"

namespace relayout::runtime {

/// What a context and its plans share. Every decision that leads to communication is agreed
/// between the ranks first, or follows from agreed values.
class Session {
 public:
  /// Collective.
  Session(MPI_Comm communicator, const ContextOptions& options);
  /// Not collective. Every rank's settings come from the same `RankInfo`s.
  Session(Communicator communicator, Settings settings);

  const Communicator& communicator() const { return communicator_; }
  const Settings& settings() const { return settings_; }
  const Statistics& statistics() const { return statistics_; }
  Exchange& exchange() { return exchange_; }

  struct Planned {
    std::shared_ptr<LocalPlan> local;
    bool reused;
  };
  Planned plan(ElementType type, std::span<const Transform> batch, const PlanOptions& options);
  void execute(LocalPlan& local, size_t count, const OperandsOf& operands);
  /// Without the agreement, once the plan has had one.
  void execute_unchecked(LocalPlan& local, size_t count, const OperandsOf& operands);
  /// Plans and executes with one agreement, and no daemon.
  void transform(ElementType type, const Transform& transform, const RawOperands& operands);

  /// Not collective: a plan that needs no agreement, for a transform that is known to be valid and
  /// the same on all ranks, and for storage by columns. This process takes the part of `rank` among
  /// `ranks`. In strict mode, rank 0 throws `Error` unless the daemon has a plan for it.
  std::unique_ptr<LocalPlan> plan_trusted(ElementType type, const Transform& transform, int rank,
                                          int ranks);

 private:
  struct Remembered {
    Index memory_bytes() const { return local->memory_bytes(); }
    std::shared_ptr<LocalPlan> local;
  };

  std::shared_ptr<LocalPlan> recall(std::uint64_t request, ElementType type,
                                    std::span<const Transform> batch);
  /// Returns false if the ranks have different plans. `local` may be null if the vote has an error.
  bool agree_and_run(LocalPlan* local, Vote vote, size_t count, const OperandsOf& operands);
  /// Makes the plan's schedule and borrows its buffers. Returns what identifies the schedule.
  std::uint64_t prepare(LocalPlan& local);
  void tune_when_worthwhile(const LocalPlan& local);

  Communicator communicator_;
  Settings settings_;
  Solver solver_{communicator_, settings_};
  Exchange exchange_{communicator_, settings_};
  Statistics statistics_;
  Lru<Remembered> plans_{settings_.own.plan_cache_bytes};
  Index traffic_ = 0;  ///< Until the transports are tuned: what would have gained from it.
};

}  // namespace relayout::runtime
