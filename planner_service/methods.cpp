#include "planner_service/methods.hpp"

#include <relayout/version.h>

#include "cache/schema.hpp"
#include "formats/text.hpp"
#include "planner_service/log.hpp"

namespace relayout::service {
namespace {

using Tables = cache::Store::Tables;

/// So that a listing shows the latest hits, if the file can take them.
constexpr auto kFlushPatience = std::chrono::seconds(1);

[[noreturn]] void no_such_profile(const std::string& name) {
  throw NotFound(name.empty() ? "there is no default topology profile"
                              : "there is no topology profile '" + name + "'");
}

void describe(const cache::PlanEntry& entry, v1::CacheEntry* message) {
  message->set_hash(entry.hash);
  message->set_description(entry.description);
  message->set_bytes(entry.bytes);
  message->set_hits(entry.hits);
  message->set_created_unix_s(entry.created_s);
  message->set_used_unix_s(entry.used_s);
}

template <class Metric>
Index count(const Metric& metric) {
  return static_cast<Index>(metric.Value());
}

int schema_version() { return static_cast<int>(cache::schema_steps().size()); }

}  // namespace

v1::GetStatusResponse Methods::call(const v1::GetStatusRequest& /*request*/) {
  v1::GetStatusResponse response;
  response.set_version(RELAYOUT_VERSION);
  response.set_planner_version(planning::kPlannerVersion);
  response.set_uptime_s(std::chrono::duration<double>(cache::Clock::now() - started_).count());
  response.set_requests(count(metrics_.requests));
  response.set_hits(count(metrics_.hits));
  response.set_solves(count(metrics_.solves));
  response.set_cancelled_solves(count(metrics_.cancelled_solves));
  response.set_refusals(count(metrics_.refusals));
  response.set_requests_in_progress(count(metrics_.requests_in_progress));
  response.set_solves_in_progress(count(metrics_.solves_in_progress));
  response.set_bytes_saved(metrics_.bytes_saved.Value());
  response.set_unauthenticated_calls(count(metrics_.unauthenticated_calls));
  response.set_dropped_connections(count(metrics_.dropped_connections));
  response.set_revision(kRevision);
  const v1::Executions reported = usage_.since_start();
  response.set_executions(reported.count());
  response.set_executed_bytes_saved(reported.bytes_saved());
  response.set_default_profile(profiles_.find("").value_or(cache::Profile{}).name);

  const cache::Store::Statistics now = store_.statistics();
  v1::CacheStatistics* cache = response.mutable_cache();
  cache->set_path(as_utf8(store_.path()));
  cache->set_plans(now.plans);
  cache->set_bytes(now.bytes);
  cache->set_limit_bytes(store_.limit_bytes());
  cache->set_schema_version(schema_version());
  cache->set_evictions(now.evictions);
  cache->set_damaged_entries(now.damaged_entries);
  cache->set_failed_writes(now.failed_writes);
  cache->set_waiting_plans(now.waiting_plans);
  cache->set_trouble(now.trouble);
  cache->set_hung_s(now.hung_s);
  return response;
}

v1::ListTopologiesResponse Methods::call(const v1::ListTopologiesRequest& /*request*/) {
  v1::ListTopologiesResponse response;
  const auto profiles = store_.profiles();
  for (const cache::Profile& profile : *profiles)
    service::describe(profile, response.add_profiles());
  return response;
}

v1::ReportUsageResponse Methods::call(const v1::ReportUsageRequest& request) {
  usage_.add(request);
  return {};
}

v1::GetTopologyResponse Methods::call(const v1::GetTopologyRequest& request) {
  const std::optional<cache::Profile> profile = store_.with([request](Tables& tables) {
    return tables.profiles.find(request.name(), request.version());
  });
  if (!profile && profiles_.find(request.name()))
    throw NotFound(fmt::format("that profile has no version {}", request.version()));
  if (!profile) no_such_profile(request.name());
  v1::GetTopologyResponse response;
  service::describe(*profile, response.mutable_profile());
  *response.mutable_topology() = profiles_.message(*profile);
  const std::vector<std::int64_t> versions = store_.with(
      [name = profile->name](Tables& tables) { return tables.profiles.versions(name); });
  response.mutable_versions()->Add(versions.begin(), versions.end());
  return response;
}

v1::PutTopologyResponse Methods::call(const v1::PutTopologyRequest& request) {
  planning::check_profile_name(request.name());
  const cache::Profile profile =
      profiles_.put(request.name(), request.topology(), request.make_default());
  log(Level::info, fmt::format("stored version {} of profile {}{}", profile.version, profile.name,
                               profile.is_default ? ", the default" : ""));
  v1::PutTopologyResponse response;
  service::describe(profile, response.mutable_profile());
  return response;
}

v1::SetDefaultTopologyResponse Methods::call(const v1::SetDefaultTopologyRequest& request) {
  const std::string& name = request.name();
  if (!store_.with_profiles([name](cache::Profiles& all) { return all.set_default(name); }))
    no_such_profile(name);
  log(Level::info, fmt::format("the default profile is now {}", name.empty() ? "none" : name));
  return {};
}

v1::RemoveTopologyResponse Methods::call(const v1::RemoveTopologyRequest& request) {
  const std::string& name = request.name();
  planning::check_profile_name(name);
  if (!store_.with_profiles([name](cache::Profiles& all) { return all.remove(name); }))
    no_such_profile(name);
  log(Level::info, fmt::format("removed profile {}", name));
  return {};
}

v1::ListCacheResponse Methods::call(const v1::ListCacheRequest& request) {
  constexpr Index kPage = 1000;
  store_.flush(kFlushPatience);
  v1::ListCacheResponse response;
  cache::PlanEntry last = {.use_order = cache::Plans::kLast};
  for (Index left = request.limit() > 0 ? request.limit() : cache::Plans::kLast; left > 0;) {
    const std::vector<cache::PlanEntry> page = store_.with(
        [last, left](Tables& tables) { return tables.plans.list(last, std::min(left, +kPage)); });
    if (page.empty()) break;
    for (const cache::PlanEntry& entry : page) describe(entry, response.add_entries());
    last = page.back();
    left -= std::ssize(page);
  }
  return response;
}

v1::GetCacheEntryResponse Methods::call(const v1::GetCacheEntryRequest& request) {
  store_.flush(kFlushPatience);
  const cache::SharedPlan found = store_.with([start = lower_case(request.hash())](Tables& tables) {
    const std::vector<cache::PlanEntry> entries = tables.plans.starting_with(start, 2);
    if (entries.size() > 1) refuse("more than one hash starts with '{}'", start);
    return entries.empty() ? nullptr : tables.plans.find(entries[0].hash, std::nullopt);
  });
  v1::GetCacheEntryResponse response;
  if (!found || !response.mutable_plan()->ParseFromString(found->plan))
    throw NotFound("no plan has a hash that starts with '" + request.hash() + "'");
  response.mutable_plan()->clear_solve_s();
  describe(found->entry, response.mutable_entry());
  return response;
}

v1::ClearCacheResponse Methods::call(const v1::ClearCacheRequest& /*request*/) {
  v1::ClearCacheResponse response;
  response.set_removed(store_.clear());
  log(Level::info, fmt::format("cleared {} plans", response.removed()));
  return response;
}

// A place is "VERSION NAME" of the last profile that was sent, and then "ID" of the next plan.
v1::ExportCacheResponse Methods::call(const v1::ExportCacheRequest& request) {
  std::string_view name = request.place();
  const std::optional<Index> number = parse_integer(formats::take_until(name, " "));
  if (!number && !request.place().empty()) refuse("that is no place in an export");
  if (!number) store_.flush(kFlushPatience);
  v1::ExportCacheResponse response;
  response.set_schema_version(schema_version());
  if (!number) {
    *response.mutable_usage() = usage_.all().profiles();
    for (const cache::Profile& last :
         store_.with([](Tables& tables) { return tables.profiles.removed(); })) {
      service::describe(last, response.add_removed_profiles());
    }
  }
  if (!number || !name.empty()) {
    std::optional<cache::StoredProfile> next =
        store_.with([after = std::string(name), number](Tables& tables) {
          return tables.profiles.next_after(after, number.value_or(0));
        });
    response.set_next(next ? fmt::format("{} {}", next->profile.version, next->profile.name)
                           : std::to_string(cache::Plans::kLast));
    if (next) {
      auto* message = response.add_profiles();
      service::describe(next->profile, message->mutable_profile());
      message->set_topology(std::move(next->topology));
    }
    return response;
  }
  auto [next, plans] = store_.with([first = *number](Tables& tables) {
    std::int64_t id = first;
    std::vector<cache::StoredPlan> some = tables.plans.read_down_from(id);
    return std::pair(id, std::move(some));
  });
  for (cache::StoredPlan& plan : plans) {
    auto* message = response.add_plans();
    describe(plan.entry, message->mutable_entry());
    message->set_use_order(plan.entry.use_order);
    message->set_request(std::move(plan.request));
    message->set_plan(std::move(plan.plan));
  }
  if (next > 0) response.set_next(std::to_string(next));
  return response;
}

}  // namespace relayout::service
