#include "cli/admin.hpp"

#include <fmt/chrono.h>

#include "cli/ask.hpp"
#include "planner_service/address.hpp"

namespace relayout::cli {

std::string address_of(const Flags& flags) {
  const std::string address = planner_address(flags);
  return address.empty() ? service::default_address() : address;
}

service::Client connect(const Flags& flags) {
  return service::Client(service::ClientOptions::from_environment(address_of(flags)));
}

std::string local_time(std::time_t seconds) {
  std::tm time = {};
  localtime_r(&seconds, &time);
  return fmt::format("{:%Y-%m-%d %H:%M}", time);
}

std::string format_saved_bytes(double bytes) {
  return (bytes < 0 ? "-" : "") +
         format_bytes(static_cast<Index>(std::min(std::abs(bytes), 0x1p62)));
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
  output["waiting_plans"] = cache.waiting_plans();
  output["trouble"] = cache.trouble();
  output["hung_s"] = cache.hung_s();
  output.line("cache", fmt::format("{} (schema version {})", cache.path(), cache.schema_version()));
  output.line("plans", fmt::format("{}, in {} of {}", cache.plans(), format_bytes(cache.bytes()),
                                   format_bytes(cache.limit_bytes())));
  output.line("since the start",
              fmt::format("{} hits, {} solves, {} evictions, {} damaged entries, {} failed writes",
                          status.hits(), status.solves(), cache.evictions(),
                          cache.damaged_entries(), cache.failed_writes()));
  if (cache.waiting_plans() > 0)
    output.line("waiting", fmt::format("{} plans, in memory", cache.waiting_plans()));
  if (!cache.trouble().empty()) output.line("cannot write", cache.trouble());
}

int finish(const Flags& flags, const Output& output) {
  output.print(flags.json);
  return 0;
}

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
  output["unauthenticated_calls"] = status.unauthenticated_calls();
  output["dropped_connections"] = status.dropped_connections();
  output["bytes_saved"] = status.bytes_saved();
  output["executions"] = status.executions();
  output["executed_bytes_saved"] = status.executed_bytes_saved();
  output["default_profile"] = status.default_profile();
  output.line("daemon", fmt::format("relayoutd {} at {}, up for {:.0f} s", status.version(),
                                    address_of(flags), status.uptime_s()));
  output.line("requests", fmt::format("{}, of which {} refused; {} in progress, {} being solved",
                                      status.requests(), status.refusals(),
                                      status.requests_in_progress(), status.solves_in_progress()));
  output.line("turned away",
              fmt::format("{} calls without a token, {} connections",
                          status.unauthenticated_calls(), status.dropped_connections()));
  output.line(
      "bytes saved",
      fmt::format("{} in the {} executions that jobs have reported; {} if each answer ran once",
                  format_saved_bytes(status.executed_bytes_saved()), status.executions(),
                  format_saved_bytes(status.bytes_saved())));
  output.line("default profile",
              status.default_profile().empty() ? "none" : status.default_profile());
  add_cache(output, status);
  finish(flags, output);
  if (status.cache().hung_s() > 0) {
    fail(ErrorCode::planner_unavailable,
         "the daemon's disk hangs: it has not answered for {:.0f} s", status.cache().hung_s());
  }
  return 0;
}

}  // namespace relayout::cli
