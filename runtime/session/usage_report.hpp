#pragma once

#include "runtime/session/meter.hpp"
#include "runtime/session/remote.hpp"

namespace relayout::runtime {

/// What rank 0 of a context tells the daemon about the plans that it got from it. It is sent when
/// the context ends, or at `MPI_Finalize`, and needs no other rank.
class UsageReport {
 public:
  explicit UsageReport(std::string address);
  UsageReport(const UsageReport&) = delete;
  ~UsageReport();  // NOLINT(bugprone-exception-escape)

  /// `once` has the plan's values for one execution.
  void add(planning::PlanUsage once, std::shared_ptr<const Meter> meter);

 private:
  struct Open {
    planning::PlanUsage once;
    std::shared_ptr<const Meter> meter;
  };
  struct Process;

  static Process& process();
  /// Moves plans from `open_` to `totals_`: all, or those that can no longer be executed.
  void close_plans(bool all);
  void send(double deadline) noexcept;

  std::string address_;
  std::vector<Open> open_;
  size_t most_open_ = planning::kMostReportedPlans;
  std::vector<planning::PlanUsage> totals_;
};

}  // namespace relayout::runtime
