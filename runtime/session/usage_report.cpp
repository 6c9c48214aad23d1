#include "runtime/session/usage_report.hpp"

#include <mutex>

#include "runtime/ranks/communicator.hpp"
#include "runtime/session/client_module.hpp"

namespace relayout::runtime {
namespace {

using planning::PlanUsage;

/// With what follows the wait, a job's end is delayed by less than 0.1 s.
constexpr double kLongestWaitSeconds = 0.07;

/// Once there are many, a plan joins an earlier one of its profile and bottleneck.
void append(std::vector<PlanUsage>& plans, const PlanUsage& more) {
  const auto like = std::ranges::find_if(plans, [&](const PlanUsage& plan) {
    return plan.profile == more.profile && plan.version == more.version &&
           plan.bottleneck == more.bottleneck;
  });
  if (like == plans.end() || plans.size() < planning::kMostReportedPlans / 2) {
    if (plans.size() < planning::kMostReportedPlans) plans.push_back(more);
    return;
  }
  like->executions += more.executions;
  like->measured_s += more.measured_s;
  like->predicted_s += more.predicted_s;
  like->planning_s += more.planning_s;
  like->bytes_saved += more.bytes_saved;
}

}  // namespace

struct UsageReport::Process {
  std::mutex mutex;
  std::vector<UsageReport*> reports;
};

UsageReport::Process& UsageReport::process() {
  // Never destroyed, as MPI may be finalized during exit.
  static Process* const instance = [] {
    call_at_finalize([](MPI_Comm, int, void*, void*) -> int {
      const double deadline = seconds_now() + kLongestWaitSeconds;
      const std::lock_guard lock(process().mutex);
      for (UsageReport* const report : process().reports) report->send(deadline);
      return MPI_SUCCESS;
    });
    return new Process;
  }();
  return *instance;
}

UsageReport::UsageReport(std::string address) : address_(std::move(address)) {
  const std::lock_guard lock(process().mutex);
  process().reports.push_back(this);
}

// NOLINTNEXTLINE(bugprone-exception-escape): `process` throws only the first time.
UsageReport::~UsageReport() {
  {
    const std::lock_guard lock(process().mutex);
    std::erase(process().reports, this);
  }
  send(seconds_now() + kLongestWaitSeconds);
}

void UsageReport::add(PlanUsage once, std::shared_ptr<const Meter> meter) {
  if (open_.size() >= most_open_) {
    close_plans(false);
    most_open_ = std::max(most_open_, 2 * open_.size());
  }
  open_.push_back({std::move(once), std::move(meter)});
}

void UsageReport::close_plans(bool all) {
  std::vector<Open> plans = std::exchange(open_, {});
  for (Open& plan : plans) {
    if (!all && plan.meter.use_count() > 1) {
      open_.push_back(std::move(plan));
      continue;
    }
    PlanUsage& sums = plan.once;
    sums.executions = plan.meter->executions();
    sums.measured_s = plan.meter->seconds();
    sums.predicted_s *= static_cast<double>(sums.executions);
    sums.bytes_saved *= static_cast<double>(sums.executions);
    append(totals_, sums);
  }
}

void UsageReport::send(double deadline) noexcept try {
  close_plans(true);
  if (!totals_.empty()) report_to_daemon(address_, std::exchange(totals_, {}), deadline);
} catch (const std::exception&) {
  // A report must never fail a job.
}

}  // namespace relayout::runtime
