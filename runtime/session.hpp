#pragma once

#include <list>

#include "runtime/exchange.hpp"
#include "runtime/job.hpp"

namespace relayout::runtime {

/// What a context and its plans share. Every decision that leads to communication is agreed
/// between the ranks first, or follows from agreed values.
class Session {
 public:
  Session(MPI_Comm communicator, const ContextOptions& options);

  const Communicator& communicator() const { return communicator_; }
  const Settings& settings() const { return settings_; }
  const Statistics& statistics() const { return statistics_; }
  Exchange& exchange() { return exchange_; }

  struct Planned {
    std::shared_ptr<Job> job;
    bool reused;
  };
  Planned plan(ElementType type, std::span<const Transform> batch, const PlanOptions& options);
  void execute(Job& job, size_t count, const OperandsOf& operands);

 private:
  struct Remembered {
    std::uint64_t request;
    std::shared_ptr<Job> job;
  };

  void remember(std::uint64_t request, const std::shared_ptr<Job>& job);
  void share_memory_when_worthwhile(const Job& job);

  Communicator communicator_;
  Settings settings_;
  Solver solver_;
  Exchange exchange_;
  Statistics statistics_;
  std::list<Remembered> plans_;  ///< The last used first.
  Index traffic_ = 0;            ///< Until memory is shared: what would have gained from it.
};

}  // namespace relayout::runtime
