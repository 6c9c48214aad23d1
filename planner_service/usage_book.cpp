#include "planner_service/usage_book.hpp"

#include <ctime>
#include <set>

#include "planner_service/usage.hpp"

namespace relayout::service {
namespace {

constexpr double kYearSeconds = 365 * 86400;
/// One every microsecond for a year.
constexpr double kMostExecutions = 1e6 * kYearSeconds;

void check_range(const char* name, double value, double least, double most) {
  if (!(value >= least && value <= most))
    refuse("the report is absurd: {} is {}; it must be from {:g} to {:g}", name, value, least,
           most);
}

cache::StoredUsage stored(const v1::ProfileUsage& totals) {
  return {totals.profile(), totals.version(), totals.used_unix_s(), totals.SerializeAsString()};
}

}  // namespace

UsageBook::UsageBook(cache::Store& store) : store_(store) {
  for (const cache::StoredUsage& row :
       store.with([](cache::Store::Tables& tables) { return tables.usage.all(); })) {
    if (v1::ProfileUsage totals; totals.ParseFromString(row.totals))
      totals_[{row.name, row.version}] = std::move(totals);
  }
}

v1::ProfileUsage& UsageBook::totals_of(const Key& key) {
  if (!totals_.contains(key) && std::ssize(totals_) >= cache::Usage::kMostVersions) {
    totals_.erase(std::ranges::min_element(
        totals_, {}, [](const auto& entry) { return entry.second.used_unix_s(); }));
  }
  v1::ProfileUsage& totals = totals_[key];
  totals.set_profile(key.first);
  totals.set_version(key.second);
  totals.set_used_unix_s(std::time(nullptr));
  return totals;
}

void UsageBook::note_answer(const v1::Profile& profile, std::optional<double> saved_solving_s) {
  const std::lock_guard lock(mutex_);
  v1::ProfileUsage& totals = totals_of({profile.name(), profile.version()});
  totals.set_requests(totals.requests() + 1);
  totals.set_hits(totals.hits() + (saved_solving_s ? 1 : 0));
  totals.set_saved_solving_s(totals.saved_solving_s() + saved_solving_s.value_or(0));
  store_.put(stored(totals), /*soon=*/false);
}

void UsageBook::check(const v1::ReportUsageRequest::PlanUsage& plan) const {
  const auto profiles = store_.profiles();
  const auto latest = std::ranges::find(*profiles, plan.profile(), &cache::Profile::name);
  const bool is_stored =
      latest != profiles->end() && plan.version() >= 1 && plan.version() <= latest->version;
  if (!is_stored && (!plan.profile().empty() || plan.version() != 0)) {
    refuse("the report is about version {} of profile '{}', which is not stored", plan.version(),
           plan.profile().substr(0, 64));
  }
  const v1::Executions& sums = plan.executions();
  const auto count = static_cast<double>(sums.count());
  const double most_seconds = count > 0 ? kYearSeconds : 0;
  const double most_bytes = count * static_cast<double>(planning::kMaxBytes);
  check_range("the bottleneck", sums.bottleneck(), v1::Bottleneck_MIN, v1::Bottleneck_MAX);
  check_range("the count of executions", count, 0, kMostExecutions);
  check_range("measured_s", sums.measured_s(), 0, most_seconds);
  // A profile that is far too slow predicts absurd times, which is worth showing.
  check_range("predicted_s", sums.predicted_s(), 0, 1e9 * most_seconds);
  check_range("planning_s", sums.planning_s(), 0, kYearSeconds);
  check_range("bytes_saved", sums.bytes_saved(), -most_bytes, most_bytes);
}

void UsageBook::add(const v1::ReportUsageRequest& report) {
  check_range("the count of plans", report.plans_size(), 0, planning::kMostReportedPlans);
  for (const auto& plan : report.plans()) check(plan);
  std::set<Key> keys;
  const std::lock_guard lock(mutex_);
  for (const auto& plan : report.plans()) {
    const auto [key, is_new] = keys.emplace(plan.profile(), plan.version());
    v1::ProfileUsage& totals = totals_of(*key);
    if (is_new && !plan.is_known_job()) totals.set_jobs(totals.jobs() + 1);
    const v1::Bottleneck kind = plan.executions().bottleneck();
    auto& kinds = *totals.mutable_by_bottleneck();
    const auto known = std::find_if(kinds.begin(), kinds.end(),
                                    [&](const auto& sums) { return sums.bottleneck() == kind; });
    v1::Executions& sums = known != kinds.end() ? *known : *kinds.Add();
    sums.set_bottleneck(kind);
    add_to(sums, plan.executions());
    add_to(since_start_, plan.executions());
    store_.put(stored(totals), /*soon=*/true);
  }
}

v1::GetUsageResponse UsageBook::all() const {
  v1::GetUsageResponse response;
  const std::lock_guard lock(mutex_);
  for (const auto& [key, totals] : totals_) *response.add_profiles() = totals;
  return response;
}

v1::Executions UsageBook::since_start() const {
  const std::lock_guard lock(mutex_);
  return since_start_;
}

}  // namespace relayout::service
