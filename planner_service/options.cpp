#include "planner_service/options.hpp"

#include <cstdlib>
#include <filesystem>

#include "base/environment.hpp"
#include "formats/config.hpp"
#include "planner_service/address.hpp"

namespace relayout::service {
namespace {

std::string default_cache() {
  const std::string cache_home = text_variable("XDG_CACHE_HOME").value_or("");
  if (cache_home.starts_with('/')) return fmt::format("{}/relayout/plans.db", cache_home);
  return fmt::format("{}/.cache/relayout/plans.db", text_variable("HOME").value_or("."));
}

Index positive(const std::string& text, bool is_size) {
  const std::optional<Index> value = is_size ? parse_bytes(text) : parse_integer(text);
  if (!value || *value < 1)
    refuse("'{}' is not {}", text, is_size ? "a size such as 512MiB" : "a whole number above 0");
  return *value;
}

OptionSpec file(const char* name, std::string DaemonOptions::*member, const char* help) {
  return {name, "FILE", help,
          [=](DaemonOptions& options, const std::string& text) { options.*member = text; }};
}

OptionSpec address(const char* name, std::string DaemonOptions::*member, const char* help) {
  return {name, "ADDRESS", help, [=](DaemonOptions& options, const std::string& text) {
            options.*member = Address::parse(text).text();
          }};
}

OptionSpec limit(const char* name, Index Limits::*member, const char* help, bool is_size = false) {
  const Index preset = Limits().*member;
  const std::string shown = is_size      ? format_bytes(preset)
                            : preset > 0 ? std::to_string(preset)
                                         : "half the cores, at least 2";
  return {name, is_size ? "SIZE" : "N", fmt::format("{} (default: {})", help, shown),
          [=](DaemonOptions& options, const std::string& text) {
            options.limits.*member = positive(text, is_size);
          }};
}

void set_log_level(DaemonOptions& options, const std::string& text) {
  options.log_level = lower_case(text);
  for (const char* level : {"debug", "info", "warning", "error"}) {
    if (options.log_level == level) return;
  }
  refuse("'{}' is not one of debug, info, warning, error", text);
}

void set_allow_insecure(DaemonOptions& options, const std::string& text) {
  const std::optional<bool> allowed = parse_switch(text);
  if (!allowed) refuse("'{}' is not true or false", text);
  options.allow_insecure = *allowed;
}

}  // namespace

DaemonOptions::DaemonOptions() : listen(default_address()), cache(default_cache()) {}

std::span<const OptionSpec> option_specs() {
  static const std::vector<OptionSpec> specs = {
      address("listen", &DaemonOptions::listen,
              "HOST:PORT or unix:PATH; port 0 picks a free one (default: a socket that only you "
              "can use)"),
      file("cache", &DaemonOptions::cache,
           "The SQLite file of plans and profiles (default: ~/.cache/relayout/plans.db)"),
      {"cache-limit", "SIZE",
       "Plans beyond this are evicted, the least recently used first (default: 1 GiB)",
       [](DaemonOptions& options, const std::string& text) {
         options.cache_limit = positive(text, true);
       }},
      file("address-file", &DaemonOptions::address_file,
           "Write the address here once the daemon is ready"),
      address("metrics", &DaemonOptions::metrics,
              "Serve Prometheus metrics at http://HOST:PORT/metrics"),
      {"log-level", "LEVEL", "debug, info, warning or error (default: info)", set_log_level},
      file("tls-cert", &DaemonOptions::tls_cert, "The daemon's certificate chain, in PEM"),
      file("tls-key", &DaemonOptions::tls_key, "Its private key, in PEM"),
      file("token-file", &DaemonOptions::token_file, "Holds the token that jobs must send"),
      file("admin-token-file", &DaemonOptions::admin_token_file,
           "Holds the token that may also change topologies and clear the cache"),
      {"allow-insecure", "", "Listen beyond this host without TLS or without a token",
       set_allow_insecure},
      limit("max-ranks", &Limits::ranks, "Ranks in a request"),
      limit("max-blocks", &Limits::blocks, "Grid blocks and process grid positions in a request"),
      limit("max-batch", &Limits::batch, "Members of a batch"),
      limit("max-runs", &Limits::runs, "Runs in the overlay of one dimension"),
      limit("max-products", &Limits::products, "Row set by column set products in a request"),
      limit("max-message", &Limits::message_bytes, "The size of a request", true),
      limit("max-parsed", &Limits::parsed_bytes, "Memory for requests once they are parsed, in all",
            true),
      limit("max-memory", &Limits::memory_bytes, "Memory for one solve", true),
      limit("max-solves", &Limits::solves, "Solves at the same time, beside one short one"),
      limit("max-queue", &Limits::queue, "Solves that wait their turn"),
      limit("max-wait", &Limits::wait_s,
            "Seconds that a request may wait for a solver or for memory before it is refused"),
      limit("max-background", &Limits::background_s,
            "Seconds that a solve may go on after its caller's budget or timeout"),
      limit("max-requests", &Limits::requests, "Requests for plans in progress"),
      limit("max-connections", &Limits::connections, "Connections; past it, idle ones are closed"),
  };
  return specs;
}

void apply_config(const formats::Text& text, DaemonOptions& options) {
  std::vector<std::string> keys;
  for (const OptionSpec& spec : option_specs()) keys.push_back(spec.name);
  for (const formats::Setting& setting : formats::parse_config(text, keys)) {
    const OptionSpec& spec =
        option_specs()[std::find(keys.begin(), keys.end(), setting.key) - keys.begin()];
    const std::string value =
        spec.kind == "FILE"
            ? (std::filesystem::path(text.name).parent_path() / setting.value).string()
            : setting.value;
    formats::at(setting.place + ": " + setting.key, [&] { spec.set(options, value); });
    options.given[spec.name] = value;
  }
}

}  // namespace relayout::service
