// The commands that only talk to the daemon.

#include <fmt/chrono.h>

#include "cli/ask.hpp"
#include "cli/summary.hpp"
#include "formats/topology.hpp"
#include "planner_service/address.hpp"
#include "planner_service/client.hpp"

namespace relayout::cli {
namespace {

using planning::format_bytes;
using Json = nlohmann::ordered_json;

std::string address_of(const Flags& flags) {
  const std::string address = planner_address(flags);
  return address.empty() ? service::default_address() : address;
}

service::Client connect(const Flags& flags) {
  return service::Client(service::ClientOptions::from_environment(address_of(flags)));
}

std::string local_time(std::time_t seconds) {
  return fmt::format("{:%Y-%m-%d %H:%M}", fmt::localtime(seconds));
}

Json as_json(const v1::Profile& profile) {
  return {{"name", profile.name()},
          {"version", profile.version()},
          {"default", profile.is_default()},
          {"created_unix_s", profile.created_unix_s()}};
}

Json as_json(const v1::CacheEntry& entry) {
  return {{"hash", entry.hash()},
          {"description", entry.description()},
          {"bytes", entry.bytes()},
          {"hits", entry.hits()},
          {"created_unix_s", entry.created_unix_s()},
          {"used_unix_s", entry.used_unix_s()}};
}

void add_cache(Output& output, const v1::GetStatusResponse& status) {
  const v1::CacheStatistics& cache = status.cache();
  output["cache"] = cache.path();
  output["schema_version"] = cache.schema_version();
  output["plans"] = cache.plans();
  output["bytes"] = cache.bytes();
  output["limit_bytes"] = cache.limit_bytes();
  output["hits"] = status.hits();
  output["solves"] = status.solves();
  output["evictions"] = cache.evictions();
  output["damaged_entries"] = cache.damaged_entries();
  output["failed_writes"] = cache.failed_writes();
  output.line("cache", fmt::format("{} (schema version {})", cache.path(), cache.schema_version()));
  output.line("plans", fmt::format("{}, in {} of {}", cache.plans(), format_bytes(cache.bytes()),
                                   format_bytes(cache.limit_bytes())));
  output.line("since the start",
              fmt::format("{} hits, {} solves, {} evictions, {} damaged entries, {} failed writes",
                          status.hits(), status.solves(), cache.evictions(),
                          cache.damaged_entries(), cache.failed_writes()));
}

int finish(const Flags& flags, const Output& output) {
  output.print(flags.json);
  return 0;
}

}  // namespace

int status(const Flags& flags) {
  const v1::GetStatusResponse status = connect(flags).status();
  Output output;
  output["address"] = address_of(flags);
  output["version"] = status.version();
  output["uptime_s"] = status.uptime_s();
  output["requests"] = status.requests();
  output["refusals"] = status.refusals();
  output["requests_in_progress"] = status.requests_in_progress();
  output["solves_in_progress"] = status.solves_in_progress();
  output["cancelled_solves"] = status.cancelled_solves();
  output["bytes_saved"] = status.bytes_saved();
  output["default_profile"] = status.default_profile();
  output.line("daemon", fmt::format("relayoutd {} at {}, up for {:.0f} s", status.version(),
                                    address_of(flags), status.uptime_s()));
  output.line("requests", fmt::format("{}, of which {} refused; {} in progress, {} being solved",
                                      status.requests(), status.refusals(),
                                      status.requests_in_progress(), status.solves_in_progress()));
  output.line("bytes saved",
              format_bytes(static_cast<Index>(std::clamp(status.bytes_saved(), 0.0, 0x1p62))));
  output.line("default profile",
              status.default_profile().empty() ? "none" : status.default_profile());
  add_cache(output, status);
  return finish(flags, output);
}

int topology_put(const Flags& flags) {
  const formats::Text text = formats::read_text(flags.file);
  formats::SlurmCosts costs;
  costs.link = {flags.link_latency, flags.link_bandwidth};
  if (formats::is_json(text) && costs.link != formats::SlurmCosts().link) {
    refuse("--link-latency and --link-bandwidth are for a topology.conf; {} has its own costs",
           flags.file);
  }
  const Topology topology = formats::parse_topology(text, costs);
  v1::PutTopologyRequest request;
  request.set_name(flags.name);
  request.set_make_default(flags.make_default);
  *request.mutable_topology() = service::encode(topology);
  const v1::Profile profile = connect(flags).call(request).profile();

  Output output;
  output["profile"] = as_json(profile);
  output.line("stored", service::describe(profile) + (profile.is_default() ? ", the default" : ""));
  output.line("topology",
              topology.pairs.empty()
                  ? fmt::format("{} hosts, {} switches, {} links", topology.hosts.size(),
                                topology.switches.size(), topology.links.size())
                  : fmt::format("a pair matrix of {} {}", topology.pairs.size(),
                                topology.hosts.empty() ? "ranks" : "hosts"));
  if (!formats::is_json(text)) {
    output.line("assumed",
                fmt::format("{:g} s and {:g} bytes/s a link; {:g} s and {:g} bytes/s within a host",
                            costs.link.latency_s, costs.link.bandwidth_bytes_per_s,
                            costs.within_host.latency_s, costs.within_host.bandwidth_bytes_per_s));
  }
  return finish(flags, output);
}

int topology_get(const Flags& flags) {
  v1::GetTopologyRequest request;
  request.set_name(flags.name);
  request.set_version(flags.version);
  fmt::print("{}",
             formats::write_topology(service::decode(connect(flags).call(request).topology())));
  return 0;
}

int topology_list(const Flags& flags) {
  const v1::ListTopologiesResponse response = connect(flags).call(v1::ListTopologiesRequest());
  Output output;
  output["profiles"] = Json::array();
  for (const v1::Profile& profile : response.profiles()) {
    output["profiles"].push_back(as_json(profile));
    output.line(profile.name(), fmt::format("version {}, stored {}{}", profile.version(),
                                            local_time(profile.created_unix_s()),
                                            profile.is_default() ? ", the default" : ""));
  }
  if (response.profiles().empty()) output.line("profiles", "none");
  return finish(flags, output);
}

int topology_default(const Flags& flags) {
  if (flags.name.empty() && !flags.no_default) refuse("name a profile, or give --none");
  v1::SetDefaultTopologyRequest request;
  request.set_name(flags.name);
  connect(flags).call(request);
  Output output;
  output["default_profile"] = flags.name;
  output.line("default profile", flags.no_default ? "none" : flags.name);
  return finish(flags, output);
}

int topology_remove(const Flags& flags) {
  v1::RemoveTopologyRequest request;
  request.set_name(flags.name);
  connect(flags).call(request);
  Output output;
  output["removed"] = flags.name;
  output.line("removed", flags.name);
  return finish(flags, output);
}

int cache_stats(const Flags& flags) {
  Output output;
  add_cache(output, connect(flags).status());
  return finish(flags, output);
}

int cache_list(const Flags& flags) {
  v1::ListCacheRequest request;
  request.set_limit(flags.limit);
  const v1::ListCacheResponse response = connect(flags).call(request);
  Output output;
  output["plans"] = Json::array();
  output.line("hash", fmt::format("{:16}  {:>6}  {:>10}  request", "last used", "hits", "size"));
  for (const v1::CacheEntry& entry : response.entries()) {
    output["plans"].push_back(as_json(entry));
    output.line(entry.hash().substr(0, 12),
                fmt::format("{}  {:6}  {:>10}  {}", local_time(entry.used_unix_s()), entry.hits(),
                            format_bytes(entry.bytes()), entry.description()));
  }
  if (flags.limit > 0 && response.entries_size() == flags.limit)
    output.line("...", "--limit 0 lists all");
  return finish(flags, output);
}

int cache_show(const Flags& flags) {
  v1::GetCacheEntryRequest request;
  request.set_hash(flags.name);
  const v1::GetCacheEntryResponse response = connect(flags).call(request);
  const v1::CacheEntry& entry = response.entry();
  Output output;
  output["entry"] = as_json(entry);
  output.line("hash", entry.hash());
  output.line("request", entry.description());
  output.line("entry", fmt::format("{}, stored {}, {} hits, last used {}",
                                   format_bytes(entry.bytes()), local_time(entry.created_unix_s()),
                                   entry.hits(), local_time(entry.used_unix_s())));
  const PlanSummary summary = service::decode_summary(response.plan());
  add_summary(output, summary,
              summary.cost_before != static_cast<double>(summary.remote_bytes_before));
  return finish(flags, output);
}

int cache_clear(const Flags& flags) {
  const Index removed = connect(flags).call(v1::ClearCacheRequest()).removed();
  Output output;
  output["removed"] = removed;
  output.line("removed", fmt::format("{} plans", removed));
  return finish(flags, output);
}

int cache_warm(const Flags& flags) {
  const std::vector<formats::Question> questions =
      formats::parse_requests(formats::Json::parse(formats::read_text(flags.file)));
  const service::Client client = connect(flags);
  Index cached = 0;
  for (size_t n = 0; n < questions.size(); ++n) {
    const formats::Question& question = questions[n];
    const planning::RemoteAnswer answer = client.plan(
        {{}, question.batch, question.ranks, formats::bytes_of(question.type), question.options});
    if (answer.outcome != planning::RemoteAnswer::Outcome::answered) {
      fail(ErrorCode::planner_unavailable, "{}: requests[{}]: no plan from the planner at {}: {}",
           flags.file, n, address_of(flags), answer.why);
    }
    for (const std::string& warning : answer.warnings)
      warn(fmt::format("requests[{}]: {}", n, warning));
    cached += answer.cached ? 1 : 0;
  }
  Output output;
  output["solved"] = std::ssize(questions) - cached;
  output["cached"] = cached;
  output.line("warmed", fmt::format("{} requests: {} solved, {} in the cache already",
                                    questions.size(), std::ssize(questions) - cached, cached));
  return finish(flags, output);
}

}  // namespace relayout::cli
