#include "planner_service/plan_source.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "planner_service/log.hpp"
#include "planning/relabeling/fastest.hpp"

namespace relayout::service {
namespace {

constexpr Index kMostMeaningBytes = Index{8} << 20;
constexpr int kLargeJob = 1024;

Index solver_threads(const Limits& limits) {
  return limits.solves > 0 ? std::min<Index>(limits.solves, 1024)
                           : std::max<Index>(std::thread::hardware_concurrency() / 2, 2);
}

std::string array_text(const v1::Layout::Array& array) {
  if (array.has_boxes())
    return fmt::format("{} boxes", array.boxes().corners_size() / (2 * array.shape_size()));
  if (array.has_tiled()) return fmt::format("a grid of {} blocks", array.tiled().owners_size());
  return fmt::format("{} blocks on {}", fmt::join(array.cyclic().block(), "x"),
                     fmt::join(array.cyclic().grid(), "x"));
}

std::string layout_text(const v1::Layout& layout) {
  if (layout.has_halo()) {
    return fmt::format("{} with a halo of {}", array_text(layout.halo().inner()),
                       fmt::join(layout.halo().width(), "x"));
  }
  if (layout.has_array())
    return array_text(layout.array()) + (layout.array().originals().empty() ? "" : " with copies");
  if (layout.has_grid())
    return fmt::format("a grid of {}x{}", layout.grid().row_splits_size() - 1,
                       layout.grid().col_splits_size() - 1);
  const v1::Layout::BlockCyclic& cyclic = layout.block_cyclic();
  return fmt::format("{}x{} blocks on {}x{}", cyclic.block().rows(), cyclic.block().cols(),
                     cyclic.grid().rows(), cyclic.grid().cols());
}

/// For people who list the cache.
std::string listing_text(const v1::GetPlanRequest& message, const planning::Problem& problem) {
  std::string text =
      fmt::format("{} ranks, {}-byte elements, relabel {}{}", problem.ranks, problem.element_bytes,
                  std::array{"none", "greedy", "optimal", "fastest"}[message.relabel()],
                  problem.network ? " by topology" : "");
  if (problem.batch.empty() || message.batch_size() != 1)
    return fmt::format("a batch of {}; {}", message.batch_size(), text);
  const v1::Transform& member = message.batch(0);
  const auto whole = std::ranges::find(problem.batch, false, &planning::Step::pinned);
  return fmt::format(
      "{}, op {}{}, from {} to {}; {}", planning::shape_text(whole->target.shape()),
      planning::letter_of(static_cast<Op>(member.op())),
      member.axes().empty() ? "" : fmt::format(", axes {}", fmt::join(member.axes(), ",")),
      member.has_terms() ? "the sum of " + layout_text(member.terms())
                         : layout_text(member.source()),
      layout_text(member.target()), text);
}

}  // namespace

PlanSource::PlanSource(cache::Store& store, ProfileSource& profiles, const Limits& limits,
                       Metrics& metrics)
    : store_(store),
      profiles_(profiles),
      limits_(limits),
      metrics_(metrics),
      meanings_(kMostMeaningBytes, SIZE_MAX),
      large_placements_(solver_threads(limits)),
      queue_(solver_threads(limits), limits.queue, limits.longest_wait()) {}

std::optional<cache::Profile> PlanSource::choose_profile(const v1::GetPlanRequest& message) const {
  const bool named = !message.profile().empty();
  if (message.has_topology() || (!named && message.relabel() == v1::RELABEL_NONE))
    return std::nullopt;
  std::optional<cache::Profile> profile = profiles_.find(message.profile());
  if (!profile && named) refuse("there is no topology profile '{}'", message.profile());
  return profile;
}

Loan PlanSource::take_turn(int ranks, const std::atomic<bool>& left) {
  Loan turn;
  while (ranks > kLargeJob && !(turn = large_placements_.take(1, std::chrono::milliseconds(50))))
    limits_.budget(&left).check_cancelled();
  return turn;
}

v1::Prediction PlanSource::predict(const planning::Problem& problem, const v1::Plan& plan,
                                   const std::atomic<bool>& left) {
  const Loan turn = take_turn(problem.ranks, left);
  // Checking the stored plan also makes its packages.
  const planning::Plan checked = decode(plan, problem);
  return encode(planning::predict(planning::Traffic(problem, checked.overlays), *problem.fabric,
                                  checked.summary.relabeling, limits_.budget(&left)));
}

planning::Problem PlanSource::make_problem(const v1::GetPlanRequest& message,
                                           const std::optional<cache::Profile>& profile,
                                           Meaning& meaning, const std::atomic<bool>& left) {
  const std::vector<Transform> batch = decode_batch(message, limits_);
  const Relabel relabel = decode(message.relabel());
  std::shared_ptr<const RoutedTopology> routed;
  if (message.has_topology()) routed = std::make_shared<RoutedTopology>(decode(message.topology()));
  if (profile) routed = profiles_.routed(*profile);
  if (profile && message.profile().empty()) {
    const Topology& topology = routed->topology;
    const bool by_rank = topology.hosts.empty();
    if (by_rank ? std::ssize(topology.pairs) != message.ranks() : message.hosts().empty()) {
      meaning.warnings.push_back(
          fmt::format("the default profile '{}' {}, so the cost is remote bytes", profile->name,
                      by_rank ? fmt::format("is for {} ranks", topology.pairs.size())
                              : "needs the ranks' hosts"));
      routed = nullptr;
    }
  }
  meaning.uses_profile = profile && routed;
  std::optional<planning::Network> network;
  const std::vector<std::string> hosts(message.hosts().begin(), message.hosts().end());
  if (routed) {
    const Loan turn = take_turn(message.ranks(), left);
    planning::Placement placement =
        planning::place(routed->routes, hosts, message.ranks(), limits_.budget(&left));
    meaning.warnings = std::move(placement.warnings);
    network = std::move(placement.network);
  }
  planning::Problem problem =
      planning::make_problem(batch, message.ranks(), message.element_bytes(), relabel,
                             std::move(network), false, message.sum_bytes());
  problem.assume_fabric(hosts);
  if (problem.fabric) meaning.fabric = problem.fabric->fingerprint();
  meaning.key = problem.key();
  meaning.description = listing_text(message, problem);
  return problem;
}

SolveQueue::Result PlanSource::solve(const planning::Problem& problem, const Meaning& meaning,
                                     const std::atomic<bool>& cancelled) {
  // An equal solve may have ended since the caller looked.
  if (cache::Store::Found found = store_.find(meaning.key); found.plan) return {std::move(found)};
  const std::string& description = meaning.description;
  const InProgress running(metrics_.solves_in_progress);
  const auto start = std::chrono::steady_clock::now();
  std::string plan;
  try {
    v1::Plan message = encode(planning::make_plan(problem, limits_.budget(&cancelled)));
    if (message.has_prediction()) message.mutable_prediction()->set_fabric(meaning.fabric);
    plan = message.SerializeAsString();
  } catch (const Error& error) {
    if (error.code() == ErrorCode::cancelled) {
      metrics_.cancelled_solves.Increment();
      log(Level::info, fmt::format("cancelled a solve that nobody waits for: {}", description));
    }
    throw;
  }
  const double seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  metrics_.solves.Increment();
  metrics_.solve_seconds.Observe(seconds);
  log(Level::info, fmt::format("solved in {:.3f} s: {}", seconds, description));
  return {store_.put(cache::StoredPlan::of(meaning.key, std::move(plan), description)), true};
}

v1::GetPlanResponse PlanSource::answer(const v1::GetPlanRequest& message,
                                       const std::atomic<bool>& left) {
  const std::optional<cache::Profile> profile = choose_profile(message);
  std::string spelling;
  std::shared_ptr<const Meaning> meaning;
  if (message.ByteSizeLong() < kMostMeaningBytes / 2) {
    spelling = (profile ? fmt::format("{} {}", profile->name, profile->checksum) : "") + '\n' +
               message.SerializeAsString();
    const std::lock_guard lock(meanings_mutex_);
    if (const auto* const known = meanings_.find(spelling)) meaning = *known;
  }
  std::shared_ptr<const planning::Problem> problem;
  const auto remember = [&](std::shared_ptr<const Meaning> made) {
    meaning = std::move(made);
    if (spelling.empty()) return;
    const std::lock_guard lock(meanings_mutex_);
    meanings_.offer(spelling, meaning);
  };
  const auto work_out = [&] {
    if (problem) return;
    const auto made = std::make_shared<Meaning>();
    problem =
        std::make_shared<const planning::Problem>(make_problem(message, profile, *made, left));
    remember(made);
  };
  if (!meaning) work_out();
  SolveQueue::Result result = {store_.find(meaning->key)};
  if (!result.found.plan) {
    work_out();
    result = queue_.run(
        meaning->key,
        [this, problem, meaning](const std::atomic<bool>& cancelled) {
          return solve(*problem, *meaning, cancelled);
        },
        [&] { return left.load(); });
  }

  v1::GetPlanResponse response;
  v1::Plan& plan = *response.mutable_plan();
  if (!plan.ParseFromString(result.found.plan->plan))
    fail(ErrorCode::internal, "a stored plan cannot be decoded");
  // It was stored without times, or for a network with the same routes that shares them otherwise.
  if (plan.prediction().fabric() != meaning->fabric) {
    if (!meaning->prediction) {
      work_out();
      const auto timed = std::make_shared<Meaning>(*meaning);
      timed->prediction = predict(*problem, plan, left);
      timed->prediction->set_fabric(meaning->fabric);
      remember(timed);
    }
    *plan.mutable_prediction() = *meaning->prediction;
  }
  response.set_cached(!result.solved);
  response.set_hash(result.found.plan->entry.hash);
  response.set_unstored(result.found.unstored);
  if (meaning->uses_profile) describe(*profile, response.mutable_profile());
  for (const std::string& warning : meaning->warnings) response.add_warnings(warning);
  if (!result.solved) {
    metrics_.hits.Increment();
    log(Level::debug, fmt::format("served from the cache: {}", meaning->description));
  }
  metrics_.bytes_saved.Increment(static_cast<double>(response.plan().remote_bytes_before() -
                                                     response.plan().remote_bytes_after()));
  return response;
}

}  // namespace relayout::service
