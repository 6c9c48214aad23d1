// The commands for the daemon's cache.

#include <thread>

#include "cache/backup.hpp"
#include "cache/cache_file.hpp"
#include "cache/schema.hpp"
#include "cli/admin.hpp"
#include "cli/ask.hpp"

namespace relayout::cli {
namespace {

Json as_json(const v1::CacheEntry& entry) {
  return {{"hash", entry.hash()},
          {"description", entry.description()},
          {"bytes", entry.bytes()},
          {"hits", entry.hits()},
          {"created_unix_s", entry.created_unix_s()},
          {"used_unix_s", entry.used_unix_s()}};
}

/// A request that was warmed, and what the daemon said of its entry.
struct Warmed {
  size_t request;
  std::string hash;
  std::string unstored;
};

/// The places in `warmed` of the plans that the cache's file does not hold.
std::vector<size_t> missing(const service::Client& client, const std::vector<Warmed>& warmed,
                            Index evictions_before) {
  v1::CacheStatistics cache = client.status().cache();
  const auto is_writing = [&] {
    return cache.waiting_plans() > 0 && cache.trouble().empty() && cache.hung_s() == 0;
  };
  const bool all_stored =
      std::ranges::all_of(warmed, [](const Warmed& one) { return one.unstored.empty(); });
  for (int tries = 0; !all_stored && is_writing() && tries < 600; ++tries) {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    cache = client.status().cache();
  }
  std::vector<size_t> numbers;
  for (size_t n = 0; n < warmed.size(); ++n) {
    // An older daemon gives no hash.
    if (warmed[n].hash.empty()) continue;
    if (warmed[n].unstored.empty() && cache.evictions() == evictions_before) continue;
    v1::GetCacheEntryRequest request;
    request.set_hash(warmed[n].hash);
    try {
      client.call(request);
    } catch (const Error&) {
      numbers.push_back(n);
    }
  }
  return numbers;
}

void add_to_backup(v1::ExportCacheResponse& part, cache::Backup& backup) {
  if (part.schema_version() > std::ssize(cache::schema_steps()))
    refuse("the daemon is of a newer release; use its own `relayout` for a backup");
  for (const v1::ProfileUsage& totals : part.usage()) {
    backup.add(cache::StoredUsage{totals.profile(), totals.version(), totals.used_unix_s(),
                                  totals.SerializeAsString()});
  }
  for (const v1::Profile& last : part.removed_profiles())
    backup.add_removed({last.name(), last.version()});
  for (auto& stored : *part.mutable_profiles()) {
    const v1::Profile& profile = stored.profile();
    const cache::Profile own = {.name = profile.name(),
                                .version = profile.version(),
                                .created_s = profile.created_unix_s(),
                                .is_default = profile.is_default()};
    backup.add(cache::StoredProfile{own, std::move(*stored.mutable_topology())});
  }
  for (auto& stored : *part.mutable_plans()) {
    const v1::CacheEntry& entry = stored.entry();
    const cache::PlanEntry own = {.hash = entry.hash(),
                                  .description = entry.description(),
                                  .bytes = entry.bytes(),
                                  .hits = entry.hits(),
                                  .created_s = entry.created_unix_s(),
                                  .used_s = entry.used_unix_s(),
                                  .use_order = stored.use_order()};
    backup.add(cache::StoredPlan{own, std::move(*stored.mutable_request()),
                                 std::move(*stored.mutable_plan())});
  }
}

}  // namespace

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
  request.set_hash(service::checked(flags.name));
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
  add_prediction(output, service::decode_prediction(response.plan()));
  add_summary(output, summary,
              summary.cost_before != static_cast<double>(summary.remote_bytes_before));
  return finish(flags, output);
}

int cache_clear(const Flags& flags) {
  const service::Client client = connect(flags);
  const Index removed = client.call(v1::ClearCacheRequest()).removed();
  if (const std::string why = client.status().cache().trouble(); !why.empty())
    warn(fmt::format("the plans are forgotten, but the file cannot shrink yet: {}", why));
  Output output;
  output["removed"] = removed;
  output.line("removed", fmt::format("{} plans", removed));
  return finish(flags, output);
}

int cache_warm(const Flags& flags) {
  const std::vector<formats::Question> questions =
      formats::parse_questions(formats::Json::parse(formats::read_text(flags.file)));
  const service::Client client = connect(flags);
  const Index evictions = client.status().cache().evictions();
  std::vector<Warmed> warmed;
  Index cached = 0;
  Index without_hosts = 0;
  const auto ask = [&](size_t n, const PlanningOptions& options) {
    const formats::Question& question = questions[n];
    planning::RemoteAnswer answer =
        client.plan({{}, question.batch, question.ranks, question.element_bytes(), options});
    if (answer.outcome != planning::RemoteAnswer::Outcome::answered) {
      fail(ErrorCode::planner_unavailable, "{}: requests[{}]: no plan from the planner at {}: {}",
           flags.file, n, address_of(flags), answer.why);
    }
    for (const std::string& warning : answer.warnings)
      warn(fmt::format("requests[{}]: {}", n, warning));
    warmed.push_back({n, answer.hash, answer.unstored});
    return answer;
  };
  for (size_t n = 0; n < questions.size(); ++n) {
    const PlanningOptions& options = questions[n].options;
    const planning::RemoteAnswer answer = ask(n, options);
    cached += answer.cached ? 1 : 0;
    if (!answer.needs_hosts) continue;
    ++without_hosts;
    // The search may have been in the cache without it.
    if (options.relabel == Relabel::fastest && answer.cached) {
      ask(n, {.relabel = Relabel::optimal,
              .profile = std::string(planning::kNoProfile),
              .sum_bytes = options.sum_bytes,
              .member_bytes = options.member_bytes});
    }
  }
  if (const std::vector<size_t> lost = missing(client, warmed, evictions); !lost.empty()) {
    const std::string& why = warmed[lost.front()].unstored;
    fail(ErrorCode::planner_unavailable, "{}: {} of {} plans are not stored. requests[{}]: {}",
         flags.file, lost.size(), warmed.size(), warmed[lost.front()].request,
         why.empty() ? "it was evicted again; cache-limit is too low for all of them" : why);
  }
  Output output;
  output["solved"] = std::ssize(questions) - cached;
  output["cached"] = cached;
  output.line("warmed", fmt::format("{} requests: {} solved, {} in the cache already",
                                    questions.size(), std::ssize(questions) - cached, cached));
  if (without_hosts > 0) {
    output["need_hosts"] = without_hosts;
    warn(fmt::format(
        "{} of {} requests name no hosts, but their plans depend on them, so a job will most "
        "likely "
        "miss. Its search for `fastest` starts from the plan by volume, which is now kept",
        without_hosts, questions.size()));
  }
  return finish(flags, output);
}

int cache_backup(const Flags& flags) try {
  const service::Client client = connect(flags);
  cache::Backup backup(flags.file);
  Index plans = 0;
  Index profiles = 0;
  v1::ExportCacheRequest request;
  do {
    v1::ExportCacheResponse part = client.call(request);
    add_to_backup(part, backup);
    plans += part.plans_size();
    profiles += part.profiles_size();
    request.set_place(part.next());
  } while (!request.place().empty());
  backup.finish();
  Output output;
  output["backup"] = flags.file;
  output["plans"] = plans;
  output["profile_versions"] = profiles;
  output.line("saved",
              fmt::format("{} plans and {} profile versions in {}", plans, profiles, flags.file));
  return finish(flags, output);
} catch (const cache::StorageError& error) {
  refuse("cannot write the backup {}: {}", flags.file, error.what());
}

int cache_merge(const Flags& flags) try {
  const Index added = cache::merge_plans(flags.file, flags.other_file, warn);
  Output output;
  output["added"] = added;
  output.line("added", fmt::format("{} plans to {}", added, flags.file));
  return finish(flags, output);
} catch (const cache::StorageError& error) {
  refuse("cannot merge the caches: {}", error.what());
}

}  // namespace relayout::cli
