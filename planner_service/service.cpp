#include "planner_service/service.hpp"

#include <relayout/version.h>
#include <spdlog/spdlog.h>

#include "cache/schema.hpp"

namespace relayout::service {
namespace {

using Tables = cache::Store::Tables;

class NotFound : public std::runtime_error {
  using runtime_error::runtime_error;
};

[[noreturn]] void no_such_profile(const std::string& name) {
  throw NotFound(name.empty() ? "there is no default topology profile"
                              : "there is no topology profile '" + name + "'");
}

void check_name(const std::string& name) {
  const bool plain = std::all_of(name.begin(), name.end(), [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.';
  });
  if (name.empty() || name.size() > 64 || !plain)
    refuse("a profile's name has from 1 to 64 letters, digits, '-', '_' or '.'");
}

grpc::StatusCode status_code(ErrorCode code) {
  switch (code) {
    case ErrorCode::invalid_argument:
      return grpc::INVALID_ARGUMENT;
    case ErrorCode::limit_exceeded:
      return grpc::RESOURCE_EXHAUSTED;
    case ErrorCode::cancelled:
      return grpc::CANCELLED;
    default:
      return grpc::INTERNAL;
  }
}

grpc::Status status_of(const std::function<void()>& work) {
  // A message may quote the request, but must fit in gRPC's metadata.
  const auto status = [](grpc::StatusCode code, std::string_view message) {
    return grpc::Status(code, std::string(message.substr(0, 1000)));
  };
  try {
    work();
    return grpc::Status::OK;
  } catch (const Error& error) {
    return status(status_code(error.code()), error.what());
  } catch (const NotFound& error) {
    return status(grpc::NOT_FOUND, error.what());
  } catch (const cache::StorageError& error) {
    return status(grpc::DATA_LOSS, std::string("the cache failed: ") + error.what());
  } catch (const std::bad_alloc&) {
    return status(grpc::RESOURCE_EXHAUSTED, "the daemon is out of memory");
  } catch (const std::exception& error) {
    return status(grpc::INTERNAL, error.what());
  }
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

}  // namespace

Service::Service(cache::Store& store, const Access& access, const Limits& limits, Metrics& metrics)
    : store_(store),
      access_(access),
      limits_(limits),
      metrics_(metrics),
      plans_(store, limits, metrics) {}

grpc::Status Service::handle(Call* call, Right needed, const std::function<void()>& work) const {
  const auto found = call->client_metadata().find("authorization");
  const Right right =
      access_.right_of(found == call->client_metadata().end()
                           ? ""
                           : std::string_view(found->second.data(), found->second.size()));
  grpc::Status status =
      right == Right::none ? grpc::Status(grpc::UNAUTHENTICATED,
                                          "the token is missing or wrong; set RELAYOUT_TOKEN_FILE")
      : right < needed
          ? grpc::Status(grpc::PERMISSION_DENIED, "this needs the administrator's token")
          : status_of(work);
  if (!status.ok() && status.error_code() != grpc::CANCELLED) {
    std::string message = status.error_message();
    std::replace(message.begin(), message.end(), '\n', ' ');
    spdlog::warn("refused {}: {}", call->peer(), message);
  }
  return status;
}

grpc::Status Service::with_tables(Call* call, Right needed,
                                  const std::function<void(Tables&)>& work) const {
  return handle(call, needed, [&] { store_.with(work); });
}

grpc::Status Service::GetPlan(Call* call, const v1::GetPlanRequest* request,
                              v1::GetPlanResponse* response) {
  metrics_.requests.Increment();
  const InProgress in_progress(metrics_.requests_in_progress);
  grpc::Status status = handle(call, Right::plan, [&] {
    if (count(metrics_.requests_in_progress) > limits_.requests) {
      fail(ErrorCode::limit_exceeded,
           "the daemon is overloaded: {} requests are in progress, which is its limit",
           limits_.requests);
    }
    plans_.answer(*request, *response, [&] { return call->IsCancelled(); });
  });
  if (!status.ok()) metrics_.refusals.Increment();
  return status;
}

grpc::Status Service::GetStatus(Call* call, const v1::GetStatusRequest* /*request*/,
                                v1::GetStatusResponse* response) {
  return handle(call, Right::plan, [&] {
    response->set_version(RELAYOUT_VERSION);
    response->set_planner_version(planning::kPlannerVersion);
    response->set_uptime_s(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count());
    response->set_requests(count(metrics_.requests));
    response->set_hits(count(metrics_.hits));
    response->set_solves(count(metrics_.solves));
    response->set_cancelled_solves(count(metrics_.cancelled_solves));
    response->set_refusals(count(metrics_.refusals));
    response->set_requests_in_progress(count(metrics_.requests_in_progress));
    response->set_solves_in_progress(count(metrics_.solves_in_progress));
    response->set_bytes_saved(metrics_.bytes_saved.Value());

    // Going through the store makes a daemon whose disk hangs look as frozen as it is.
    v1::CacheStatistics* cache = response->mutable_cache();
    store_.with([&](Tables& tables) {
      cache->set_plans(tables.plans.count());
      cache->set_bytes(tables.plans.bytes());
      response->set_default_profile(tables.profiles.find("").value_or(cache::Profile{}).name);
    });
    const cache::PlanEvents events = store_.events();
    cache->set_path(store_.path());
    cache->set_limit_bytes(store_.limit_bytes());
    cache->set_schema_version(static_cast<int>(cache::schema_steps().size()));
    cache->set_evictions(events.evictions);
    cache->set_damaged_entries(events.damaged_entries);
    cache->set_failed_writes(events.failed_writes);
  });
}

grpc::Status Service::GetTopology(Call* call, const v1::GetTopologyRequest* request,
                                  v1::GetTopologyResponse* response) {
  return with_tables(call, Right::plan, [&](Tables& tables) {
    const std::optional<cache::Profile> profile =
        tables.profiles.find(request->name(), request->version());
    if (!profile && tables.profiles.find(request->name()))
      throw NotFound(fmt::format("that profile has no version {}", request->version()));
    if (!profile) no_such_profile(request->name());
    service::describe(*profile, response->mutable_profile());
    *response->mutable_topology() = stored_topology(tables.profiles, *profile);
  });
}

grpc::Status Service::ListTopologies(Call* call, const v1::ListTopologiesRequest* /*request*/,
                                     v1::ListTopologiesResponse* response) {
  return with_tables(call, Right::plan, [&](Tables& tables) {
    for (const cache::Profile& profile : tables.profiles.list())
      service::describe(profile, response->add_profiles());
  });
}

grpc::Status Service::ListCache(Call* call, const v1::ListCacheRequest* request,
                                v1::ListCacheResponse* response) {
  return with_tables(call, Right::plan, [&](Tables& tables) {
    for (const cache::PlanEntry& entry : tables.plans.list("", request->limit()))
      describe(entry, response->add_entries());
  });
}

grpc::Status Service::GetCacheEntry(Call* call, const v1::GetCacheEntryRequest* request,
                                    v1::GetCacheEntryResponse* response) {
  return with_tables(call, Right::plan, [&](Tables& tables) {
    const std::vector<cache::PlanEntry> entries =
        tables.plans.list(planning::lower_case(request->hash()), 2);
    if (entries.size() > 1) refuse("more than one hash starts with '{}'", request->hash());
    const std::optional<std::string> plan =
        entries.empty() ? std::nullopt : tables.plans.plan_with_hash(entries[0].hash);
    if (!plan || !response->mutable_plan()->ParseFromString(*plan))
      throw NotFound("no plan has a hash that starts with '" + request->hash() + "'");
    describe(entries[0], response->mutable_entry());
  });
}

grpc::Status Service::PutTopology(Call* call, const v1::PutTopologyRequest* request,
                                  v1::PutTopologyResponse* response) {
  return handle(call, Right::administer, [&] {
    check_name(request->name());
    const std::string bytes = encode(decode(request->topology())).SerializeAsString();
    const cache::Profile profile = store_.with([&](Tables& tables) {
      return tables.profiles.put(request->name(), bytes, request->make_default());
    });
    service::describe(profile, response->mutable_profile());
    spdlog::info("stored version {} of profile {}{}", profile.version, profile.name,
                 profile.is_default ? ", the default" : "");
  });
}

grpc::Status Service::SetDefaultTopology(Call* call, const v1::SetDefaultTopologyRequest* request,
                                         v1::SetDefaultTopologyResponse* /*response*/) {
  return with_tables(call, Right::administer, [&](Tables& tables) {
    if (!tables.profiles.set_default(request->name())) no_such_profile(request->name());
    spdlog::info("the default profile is now {}",
                 request->name().empty() ? "none" : request->name());
  });
}

grpc::Status Service::RemoveTopology(Call* call, const v1::RemoveTopologyRequest* request,
                                     v1::RemoveTopologyResponse* /*response*/) {
  return with_tables(call, Right::administer, [&](Tables& tables) {
    check_name(request->name());
    if (!tables.profiles.remove(request->name())) no_such_profile(request->name());
    spdlog::info("removed profile {}", request->name());
  });
}

grpc::Status Service::ClearCache(Call* call, const v1::ClearCacheRequest* /*request*/,
                                 v1::ClearCacheResponse* response) {
  return handle(call, Right::administer, [&] {
    response->set_removed(store_.with([](Tables& tables) { return tables.plans.clear(); }));
    plans_.tidy();
    spdlog::info("cleared {} plans", response->removed());
  });
}

}  // namespace relayout::service
