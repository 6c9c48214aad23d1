#include "planner_service/plan_source.hpp"

#include <spdlog/spdlog.h>

namespace relayout::service {
namespace {

constexpr size_t kMostDecodedProfiles = 8;
constexpr int kLargeJob = 1024;

Index solver_threads(const Limits& limits) {
  return limits.solves > 0 ? std::min<Index>(limits.solves, 1024)
                           : std::max<Index>(std::thread::hardware_concurrency() / 2, 2);
}

std::string layout_text(const v1::Layout& layout) {
  if (layout.has_grid())
    return fmt::format("a grid of {}x{}", layout.grid().row_splits_size() - 1,
                       layout.grid().col_splits_size() - 1);
  const v1::Layout::BlockCyclic& cyclic = layout.block_cyclic();
  return fmt::format("{}x{} blocks on {}x{}", cyclic.block().rows(), cyclic.block().cols(),
                     cyclic.grid().rows(), cyclic.grid().cols());
}

/// For people who list the cache.
std::string request_text(const v1::GetPlanRequest& message, const planning::Request& request) {
  std::string text =
      fmt::format("{} ranks, {}-byte elements, relabel {}{}", request.ranks, request.element_bytes,
                  std::array{"none", "greedy", "optimal"}[message.relabel()],
                  request.network ? " by topology" : "");
  if (request.batch.size() != 1 || message.batch_size() != 1)
    return fmt::format("a batch of {}; {}", message.batch_size(), text);
  const v1::Transform& member = message.batch(0);
  return fmt::format("{}x{}, op {}, from {} to {}; {}", request.batch[0].target.size().rows,
                     request.batch[0].target.size().cols, "NTC"[member.op()],
                     layout_text(member.source()), layout_text(member.target()), text);
}

}  // namespace

void describe(const cache::Profile& profile, v1::Profile* message) {
  message->set_name(profile.name);
  message->set_version(profile.version);
  message->set_is_default(profile.is_default);
  message->set_created_unix_s(profile.created_s);
}

v1::Topology stored_topology(cache::Profiles& profiles, const cache::Profile& profile) {
  v1::Topology message;
  if (!message.ParseFromString(profiles.topology(profile)))
    throw cache::StorageError("profile '" + profile.name + "' is not a topology");
  return message;
}

PlanSource::PlanSource(cache::Store& store, const Limits& limits, Metrics& metrics)
    : store_(store),
      limits_(limits),
      metrics_(metrics),
      large_placements_(solver_threads(limits)),
      queue_(solver_threads(limits), limits.queue,
             std::chrono::seconds(std::min<Index>(limits.wait_s, 1'000'000))) {
  tidy();
}

void PlanSource::tidy() {
  store_.with([&](cache::Store::Tables& tables) {
    tables.plans.store_uses();
    metrics_.cache_plans.Set(static_cast<double>(tables.plans.count()));
    metrics_.cache_bytes.Set(static_cast<double>(tables.plans.bytes()));
  });
}

std::shared_ptr<const Topology> PlanSource::choose_topology(const v1::GetPlanRequest& message,
                                                            v1::GetPlanResponse& response) {
  if (message.has_topology()) return std::make_shared<Topology>(decode(message.topology()));
  const bool named = !message.profile().empty();
  if (!named && message.relabel() == v1::RELABEL_NONE) return nullptr;
  return store_.with([&](cache::Store::Tables& tables) -> std::shared_ptr<const Topology> {
    const std::optional<cache::Profile> profile = tables.profiles.find(message.profile());
    if (!profile && named) refuse("there is no topology profile '{}'", message.profile());
    if (!profile) return nullptr;
    if (!profiles_.contains(profile->checksum)) {
      if (profiles_.size() == kMostDecodedProfiles) profiles_.clear();
      profiles_.emplace(profile->checksum, std::make_shared<Topology>(
                                               decode(stored_topology(tables.profiles, *profile))));
    }
    std::shared_ptr<const Topology> topology = profiles_.at(profile->checksum);
    const bool by_rank = topology->hosts.empty();
    if (!named &&
        (by_rank ? std::ssize(topology->pairs) != message.ranks() : message.hosts().empty())) {
      response.add_warnings(
          fmt::format("the default profile '{}' {}, so the cost is remote bytes", profile->name,
                      by_rank ? fmt::format("is for {} ranks", topology->pairs.size())
                              : "needs the ranks' hosts"));
      return nullptr;
    }
    describe(*profile, response.mutable_profile());
    return topology;
  });
}

planning::Request PlanSource::make_request(const v1::GetPlanRequest& message,
                                           v1::GetPlanResponse& response) {
  const std::vector<Transform> batch = decode_batch(message, limits_);
  const Relabel relabel = decode(message.relabel());
  std::optional<planning::Network> network;
  if (const std::shared_ptr<const Topology> topology = choose_topology(message, response)) {
    const auto release = [](std::counting_semaphore<>* semaphore) { semaphore->release(); };
    const bool large = message.ranks() > kLargeJob;
    if (large) large_placements_.acquire();
    const std::unique_ptr<std::counting_semaphore<>, decltype(release)> turn(
        large ? &large_placements_ : nullptr);
    const std::vector<std::string> hosts(message.hosts().begin(), message.hosts().end());
    planning::Placement placement =
        planning::place(*topology, hosts, message.ranks(), limits_.budget());
    for (const std::string& warning : placement.warnings) response.add_warnings(warning);
    network = std::move(placement.network);
  }
  return planning::make_request(batch, message.ranks(), message.element_bytes(), relabel,
                                std::move(network));
}

std::optional<std::string> PlanSource::find(const std::string& key) {
  const std::string hash = cache::hash_of(key);
  try {
    return store_.with([&](cache::Store::Tables& tables) { return tables.plans.find(hash, key); });
  } catch (const cache::StorageError& error) {
    spdlog::warn("cannot read the cache: {}", error.what());
    return std::nullopt;
  }
}

SolveQueue::Result PlanSource::solve(const planning::Request& request, const std::string& key,
                                     const std::string& description,
                                     const std::atomic<bool>& cancelled) {
  // An equal solve may have ended since the caller looked.
  if (std::optional<std::string> stored = find(key)) return {std::move(*stored), false};
  const InProgress running(metrics_.solves_in_progress);
  const auto start = std::chrono::steady_clock::now();
  std::string plan;
  try {
    plan = encode(planning::make_plan(request, limits_.budget(&cancelled))).SerializeAsString();
  } catch (const Error& error) {
    if (error.code() == ErrorCode::cancelled) {
      metrics_.cancelled_solves.Increment();
      spdlog::info("cancelled a solve that nobody waits for: {}", description);
    }
    throw;
  }
  const double seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  metrics_.solves.Increment();
  metrics_.solve_seconds.Observe(seconds);
  spdlog::info("solved in {:.3f} s: {}", seconds, description);
  try {
    store_.with([&](cache::Store::Tables& tables) {
      tables.plans.put(cache::hash_of(key), key, plan, description);
    });
    tidy();
  } catch (const cache::StorageError& error) {
    spdlog::warn("cannot store a plan: {}", error.what());
  }
  return {std::move(plan), true};
}

void PlanSource::answer(const v1::GetPlanRequest& message, v1::GetPlanResponse& response,
                        const std::function<bool()>& left) {
  const auto request = std::make_shared<const planning::Request>(make_request(message, response));
  const std::string key = request->key();
  SolveQueue::Result result;
  if (std::optional<std::string> stored = find(key)) {
    result.plan = std::move(*stored);
    if (spdlog::should_log(spdlog::level::debug)) {
      spdlog::debug("served from the cache: {}", request_text(message, *request));
    }
  } else {
    result = queue_.run(
        key,
        [this, request, key,
         description = request_text(message, *request)](const std::atomic<bool>& cancelled) {
          return solve(*request, key, description, cancelled);
        },
        left);
  }
  if (!response.mutable_plan()->ParseFromString(result.plan))
    fail(ErrorCode::internal, "a stored plan cannot be decoded");
  response.set_cached(!result.solved);
  if (!result.solved) metrics_.hits.Increment();
  metrics_.bytes_saved.Increment(static_cast<double>(response.plan().remote_bytes_before() -
                                                     response.plan().remote_bytes_after()));
}

}  // namespace relayout::service
