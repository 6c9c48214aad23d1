#include "planner_service/plan_source.hpp"

#include "planner_service/listing.hpp"
#include "planner_service/log.hpp"

namespace relayout::service {
namespace {

constexpr Index kMostMeaningBytes = Index{8} << 20;
constexpr int kLargeJob = 1024;

v1::Plan parse_plan(const cache::Store::Found& found) {
  v1::Plan plan;
  if (!plan.ParseFromString(found.plan->plan))
    fail(ErrorCode::internal, "a stored plan cannot be decoded");
  return plan;
}

std::vector<int> relabeling_of(const SolveQueue::Result& result) {
  return decode_summary(parse_plan(result.found)).relabeling;
}

double size_of(const planning::Problem& problem) {
  // Pricing by links takes about so many times as long as by volume.
  const double weight = planning::takes_budget(problem) ? 16 : 1;
  return weight * problem.ranks * problem.ranks * static_cast<double>(problem.batch.size());
}

}  // namespace

PlanSource::Task::Task(const v1::GetPlanRequest& message, planning::Problem posed)
    : problem(std::move(posed)),
      key(problem.key()),
      description(listing_text(message, problem)),
      fabric(problem.fabric ? problem.fabric->fingerprint() : "") {}

PlanSource::PlanSource(cache::Store& store, ProfileSource& profiles, UsageBook& usage,
                       const Limits& limits, Metrics& metrics)
    : store_(store),
      profiles_(profiles),
      usage_(usage),
      limits_(limits),
      metrics_(metrics),
      meanings_(kMostMeaningBytes, SIZE_MAX),
      large_placements_(limits.solver_places()),
      queue_(limits) {}

std::optional<cache::Profile> PlanSource::choose_profile(const v1::GetPlanRequest& message) const {
  if (message.has_topology() ||
      (message.profile().empty() && message.relabel() == v1::RELABEL_NONE))
    return std::nullopt;
  return profiles_.choose(planning::ProfileChoice::parse(message.profile()));
}

Loan PlanSource::take_turn(int ranks, const std::atomic<bool>& left) {
  Loan turn;
  while (ranks > kLargeJob && !(turn = large_placements_.take(1, std::chrono::milliseconds(50))))
    limits_.budget(&left).check_cancelled();
  return turn;
}

v1::Prediction PlanSource::predict(const Task& task, const v1::Plan& stored,
                                   const std::atomic<bool>& left) {
  const Loan turn = take_turn(task.problem.ranks, left);
  // Checking the stored plan also makes its packages.
  planning::Plan plan = decode(stored, task.problem);
  planning::predict(plan, task.problem, limits_.budget(&left));
  return encode(plan, task.fabric).prediction();
}

PlanSource::SharedTask PlanSource::make_task(const v1::GetPlanRequest& message,
                                             const std::optional<cache::Profile>& profile,
                                             Meaning& meaning, const std::atomic<bool>& left) {
  const std::vector<Transform> batch = decode_batch(message, limits_);
  const Relabel relabel = decode(message.relabel());
  std::shared_ptr<const RoutedTopology> routed;
  if (message.has_topology()) routed = std::make_shared<RoutedTopology>(decode(message.topology()));
  if (profile) routed = profiles_.routed(*profile);
  meaning.needs_hosts = message.hosts().empty() &&
                        (routed ? !routed->topology.hosts.empty() : relabel == Relabel::fastest);
  if (profile && message.profile().empty()) {
    const Topology& topology = routed->topology;
    const bool by_rank = topology.hosts.empty();
    if (by_rank ? std::ssize(topology.pairs) != message.ranks() : message.hosts().empty()) {
      meaning.warnings.push_back(
          fmt::format("the default profile '{}' {}, so the cost is remote bytes", profile->name,
                      by_rank ? fmt::format("is for {} ranks", topology.pairs.size())
                              : "needs the ranks' hosts"));
      routed = nullptr;
      if (relabel == Relabel::fastest) meaning.needs_hosts = message.hosts().empty();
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
  const auto pose = [&](Relabel method, std::optional<planning::Network> costs) {
    planning::Problem problem = planning::make_problem(
        batch, message.ranks(), message.element_bytes(), method, std::move(costs), false,
        message.sum_bytes(), decode_member_bytes(message));
    problem.assume_fabric(hosts);
    return std::make_shared<Task>(message, std::move(problem));
  };
  const std::shared_ptr<Task> task = pose(relabel, std::move(network));
  if (relabel == Relabel::fastest ||
      (message.has_budget_s() && planning::takes_budget(task->problem)))
    task->by_volume = pose(Relabel::optimal, std::nullopt);
  meaning.key = task->key;
  meaning.description = task->description;
  meaning.fabric = task->fabric;
  return task;
}

SolveQueue::Result PlanSource::solve(const Task& task, const std::atomic<bool>& cancelled,
                                     planning::Progress& progress) {
  // An equal solve may have ended since the caller looked.
  if (cache::Store::Found found = store_.find(task.key); found.plan) return {std::move(found)};
  const double start = seconds_now();
  v1::Plan plan =
      encode(planning::make_plan(task.problem, limits_.budget(&cancelled), progress), task.fabric);
  plan.set_solve_s(seconds_now() - start);
  metrics_.solves.Increment();
  metrics_.solve_seconds.Observe(plan.solve_s());
  log(Level::info, fmt::format("solved in {:.3f} s: {}", plan.solve_s(), task.description));
  return {store_.put(cache::StoredPlan::of(task.key, plan.SerializeAsString(), task.description)),
          true};
}

SolveQueue::Result PlanSource::await(const SharedTask& task, const SolveQueue::Caller& caller) {
  const auto run = [this, task](const std::atomic<bool>& cancelled, planning::Progress& progress) {
    const InProgress running(metrics_.solves_in_progress);
    if (task->problem.relabel == Relabel::fastest && progress.by_volume().empty())
      progress.set_by_volume(relabeling_of(solve(*task->by_volume, cancelled, progress)));
    return solve(*task, cancelled, progress);
  };
  const auto note_dropped = [this, task] {
    metrics_.cancelled_solves.Increment();
    log(Level::info, fmt::format("cancelled a solve that nobody waits for: {}", task->description));
  };
  return queue_.run({task->key, size_of(task->problem), run, note_dropped}, caller);
}

SolveQueue::Result PlanSource::await_within(const SharedTask& task,
                                            const SolveQueue::Caller& caller, v1::Plan& so_far) {
  // The plan by volume is the least that the caller gets, however long it takes.
  SolveQueue::Result by_volume = {store_.find(task->by_volume->key)};
  if (!by_volume.found.plan) by_volume = await(task->by_volume, {caller.left, caller.timeout});
  SolveQueue::Result result = await(task, caller);
  if (result.found.plan) return result;
  result.progress->set_by_volume(relabeling_of(by_volume));
  const Loan turn = take_turn(task->problem.ranks, caller.left);
  so_far =
      encode(planning::plan_so_far(task->problem, *result.progress, limits_.budget(&caller.left)),
             task->fabric);
  result.found.unstored = "its budget has cut it short";
  return result;
}

v1::GetPlanResponse PlanSource::answer(const v1::GetPlanRequest& message,
                                       SolveQueue::Caller caller) {
  const double start = seconds_now();
  if (message.has_budget_s()) planning::validate({.budget = message.budget_s()});
  const std::optional<cache::Profile> profile = choose_profile(message);
  std::string spelling;
  std::shared_ptr<const Meaning> meaning;
  if (message.ByteSizeLong() < kMostMeaningBytes / 2) {
    spelling = (profile ? fmt::format("{} {}", profile->name, profile->checksum) : "") + '\n' +
               message.SerializeAsString();
    const std::lock_guard lock(meanings_mutex_);
    if (const auto* const known = meanings_.find(spelling)) meaning = *known;
  }
  SharedTask task;
  const auto remember = [&](std::shared_ptr<const Meaning> made) {
    meaning = std::move(made);
    if (spelling.empty()) return;
    const std::lock_guard lock(meanings_mutex_);
    meanings_.offer(spelling, meaning);
  };
  const auto work_out = [&] {
    if (task) return;
    const auto made = std::make_shared<Meaning>();
    task = make_task(message, profile, *made, caller.left);
    remember(made);
  };
  if (!meaning) work_out();

  v1::GetPlanResponse response;
  v1::Plan& plan = *response.mutable_plan();
  SolveQueue::Result result = {store_.find(meaning->key)};
  if (!result.found.plan) {
    work_out();
    if (message.has_budget_s() && task->by_volume) caller.budget_end = start + message.budget_s();
    result = caller.budget_end ? await_within(task, caller, plan) : await(task, caller);
  }
  if (result.found.plan) {
    plan = parse_plan(result.found);
    response.set_hash(result.found.plan->entry.hash);
  }
  // It was stored without all of its prediction, or for a network with the same routes that shares
  // them otherwise.
  if (plan.prediction().fabric() != meaning->fabric ||
      (plan.has_prediction() && plan.prediction().bottleneck() == v1::BOTTLENECK_UNKNOWN)) {
    if (!meaning->prediction) {
      work_out();
      const auto timed = std::make_shared<Meaning>(*meaning);
      timed->prediction = predict(*task, plan, caller.left);
      remember(timed);
    }
    *plan.mutable_prediction() = *meaning->prediction;
  }
  response.set_cached(!result.solved);
  response.set_unstored(result.found.unstored);
  response.set_revision(kRevision);
  response.set_needs_hosts(meaning->needs_hosts);
  if (meaning->uses_profile) describe(*profile, response.mutable_profile());
  for (const std::string& warning : meaning->warnings) response.add_warnings(warning);
  if (!result.solved) {
    metrics_.hits.Increment();
    log(Level::debug, fmt::format("served from the cache: {}", meaning->description));
  }
  usage_.note_answer(response.profile(),
                     result.solved ? std::nullopt : std::optional(plan.solve_s()));
  plan.clear_solve_s();
  metrics_.bytes_saved.Increment(
      static_cast<double>(plan.remote_bytes_before() - plan.remote_bytes_after()));
  return response;
}

}  // namespace relayout::service
