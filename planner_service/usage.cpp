#include "planner_service/usage.hpp"

#include "base/quantity.hpp"
#include "planning/profile_choice.hpp"

namespace relayout::service {

void add_to(v1::Executions& sums, const v1::Executions& more) {
  sums.set_count(sums.count() + std::min(more.count(), INT64_MAX - sums.count()));
  sums.set_measured_s(sums.measured_s() + more.measured_s());
  sums.set_predicted_s(sums.predicted_s() + more.predicted_s());
  sums.set_planning_s(sums.planning_s() + more.planning_s());
  sums.set_bytes_saved(sums.bytes_saved() + more.bytes_saved());
}

v1::Executions sum_of(const v1::ProfileUsage& totals) {
  v1::Executions sums;
  for (const v1::Executions& one : totals.by_bottleneck()) add_to(sums, one);
  return sums;
}

std::optional<double> measured_over_predicted(const v1::Executions& sums) {
  if (sums.predicted_s() <= 0) return std::nullopt;
  return sums.measured_s() / sums.predicted_s();
}

std::optional<double> measured_over_predicted(const v1::ProfileUsage& totals) {
  v1::Executions predicted;
  for (const v1::Executions& one : totals.by_bottleneck()) {
    if (one.bottleneck() != v1::BOTTLENECK_UNKNOWN) add_to(predicted, one);
  }
  return measured_over_predicted(predicted);
}

std::string name_of(const v1::ProfileUsage& totals) {
  return totals.profile().empty() ? std::string(planning::kNoProfile) : totals.profile();
}

std::string name_of(v1::Bottleneck bottleneck) {
  const std::string& name = v1::Bottleneck_Name(bottleneck);
  return lower_case(name.substr(name.find('_') + 1));
}

}  // namespace relayout::service
