#include "runtime/session/session.hpp"

#include "base/counting.hpp"
#include "base/fail.hpp"
#include "planning/layout/permutation.hpp"
#include "planning/layout/reach.hpp"
#include "planning/plan.hpp"
#include "runtime/binding/arithmetic.hpp"

namespace relayout::runtime {
namespace {

/// Bits in a vote on a plan. The lower ones are the solver's.
constexpr std::uint64_t kMissing = 1 << 8;
constexpr std::uint64_t kChecked = 1 << 9;
constexpr std::uint64_t kUnchecked = 1 << 10;

using planning::hash_layout;

std::uint64_t hash_question(BatchTypes types, std::span<const Transform> batch,
                            const PlanningOptions& options) {
  std::uint64_t hash = batch.size();
  for (const auto& [from, to] : types.list()) hash = hash_type(hash_type(hash, from), to);
  for (const Transform& member : batch) {
    for (const int axis : member.axes) hash = mix(hash, axis);
    hash = hash_layout(hash_layout(hash, member.source), member.target);
    hash = mix(hash, static_cast<int>(planning::op_of(member)) +
                         Index{4} * static_cast<int>(member.combine) +
                         Index{16} * static_cast<int>(member.missing));
    hash = mix(mix(hash, static_cast<int>(member.triangle.side)), member.triangle.diagonal);
    if (member.depth || !member.corners)
      hash = mix(mix(hash, member.depth.value_or(-1)), member.corners ? 1 : 0);
  }
  hash = mix(mix(hash, static_cast<int>(options.relabel)), options.cost ? 1 : 0);
  if (!options.topology && options.profile.empty() && options.hosts.empty() && !options.budget)
    return hash;
  Encoder encoder;
  encode_costs(options, encoder);
  return mix(hash, relayout::fingerprint(encoder.bytes())[0]);
}

void validate_member(Conversion types, const Transform& member) {
  const bool compares = member.combine > Combine::sum;
  if (compares && types.to.kind != ElementType::Kind::real &&
      types.to.kind != ElementType::Kind::integer)
    refuse("a minimum or a maximum needs a real or an integer type, not {}", name_of(types.to));
  if (types.to.kind != ElementType::Kind::opaque) return;
  if (member.conjugate) refuse("conjugating needs a number type; this one can only be copied");
  if (member.combine == Combine::sum)
    refuse("a sum needs a number type; this one can only be copied");
}

void validate_batch(BatchTypes types, std::span<const Transform> batch, int ranks) {
  if (types.differ() && types.list().size() != batch.size())
    refuse("there are {} types, but the batch has {} members", types.list().size(), batch.size());
  const auto for_member = [&](size_t n, auto check) {
    try {
      check();
    } catch (const Error& error) {
      refuse("{}{}", member_prefix(n, types.list().size()), error.what());
    }
  };
  Index most_bytes = 0;
  for (size_t n = 0; n < types.list().size(); ++n) {
    for_member(n, [&] { types[n].validate(); });
    most_bytes = std::max({most_bytes, types[n].from.bytes, types[n].to.bytes});
  }
  planning::validate(batch, ranks, most_bytes);
  for (size_t n = 0; n < batch.size(); ++n)
    for_member(n, [&] { validate_member(types[n], batch[n]); });
}

PlanningOptions with_sizes(PlanningOptions options, BatchTypes types) {
  const auto sum_bytes = [](Conversion one) {
    return one.to.bytes > one.from.bytes ? one.to.bytes : 0;
  };
  options.sum_bytes = types.differ() ? 0 : sum_bytes(types[0]);
  options.member_bytes.clear();
  for (const Conversion one : types.differ() ? types.list() : std::span<const Conversion>())
    options.member_bytes.push_back({one.sent_bytes(), sum_bytes(one)});
  return options;
}

}  // namespace

std::shared_ptr<Session> Session::make(MPI_Comm original, const ContextOptions& options,
                                       const Error* fault) {
  Communicator communicator = Communicator::duplicate(original);
  OwnSettings mine;
  std::vector<RankInfo> infos;
  together(communicator, [&] {
    if (fault != nullptr) throw Error(*fault);
    mine = OwnSettings::read(options, Threads::any);
    infos.assign(communicator.size(), mine.info);
  });
  communicator.gather_all(std::as_writable_bytes(std::span(infos)));
  std::shared_ptr<Session> session;
  together(communicator, [&] {
    session = std::make_shared<Session>(Communicator::borrow(communicator.get()),
                                        Settings(std::move(mine), infos, communicator.rank()));
    session->machinery_.voting = std::make_unique<Voting>(session->communicator_);
  });
  session->settings_.find_links(communicator, infos);
  Machinery& machinery = session->machinery_;
  machinery.board = Board::make(communicator, session->settings_);
  machinery.voting->use(machinery.board.get(), Board::Line::execution);
  session->communicator_ = std::move(communicator);
  return session;
}

Session::Session(Communicator communicator, Settings settings)
    : communicator_(std::move(communicator)),
      settings_(std::move(settings)),
      machinery_{communicator_, settings_} {}

std::shared_ptr<LocalPlan> Session::recall(std::uint64_t question, BatchTypes types,
                                           std::span<const Transform> batch) {
  const auto lock = calls_.hold();
  const std::shared_ptr<LocalPlan>* found = plans_.find(question);
  const bool same = found != nullptr && std::ranges::equal((*found)->types(), types.list()) &&
                    std::ranges::equal((*found)->requested(), batch);
  return same ? *found : nullptr;
}

void Session::remember(std::uint64_t question, std::shared_ptr<LocalPlan> local) {
  const auto lock = calls_.hold();
  plans_.insert(question, std::move(local));
}

Session::Planned Session::plan(BatchTypes types, std::span<const Transform> batch,
                               const PlanningOptions& options) {
  require_mpi();
  const Stopwatch stopwatch;
  Vote vote = {.step = Vote::kPlan, .flags = options.checked ? kChecked : kUnchecked};
  const bool listed = std::ranges::any_of(batch, planning::has_list);
  std::shared_ptr<LocalPlan> local;
  std::shared_ptr<Communicator> reordered;
  PlanningOptions sized;
  vote.error = attempt([&] {
    reordered = std::make_shared<Communicator>();
    vote.subject = hash_question(types, batch, options);
    sized = with_sizes(options, types);
    local = recall(vote.subject, types, batch);
    if (local) return;
    validate_batch(types, batch, communicator_.size());
    planning::validate(options);
    if (listed && planning::ProfileChoice::parse(options.profile).is_named())
      refuse(
          "profile '{}' is kept by a daemon, but index lists are planned in-process; give a "
          "topology",
          options.profile);
    if (options.topology) options.topology->validate();
    vote.flags |= kMissing | solver_.known_troubles();
  });
  const Agreement agreement = calls_.agree(vote);
  if (!agreement.same_subject || (~agreement.flags & (kChecked | kUnchecked)) == 0) {
    ++machinery_.disagreements;
    refuse(
        "the ranks passed different layouts, ops, element types or options to one plan; all must "
        "pass the same");
  }
  if ((agreement.flags & kMissing) == 0) return {local, true, reordered};

  std::optional<Solution> solution;
  const auto troubles = static_cast<Troubles>(agreement.flags);
  Matches matches = match_lists(communicator_, batch, types, settings_.host_of_rank());
  if (listed) {
    solution = solve_lists(types, batch, sized, troubles, matches);
  } else if (solver_.is_needed(options)) {
    solution = solver_.solve(batch, types[0].sent_bytes(), sized, troubles, machinery_.statistics);
  }
  const bool solved = solution.has_value();
  // One reduction finds both the bytes and whether any rank failed.
  std::array<Index, 3> sums = {};
  const std::optional<Error> error = attempt([&] {
    local = std::make_shared<LocalPlan>(batch, types, std::move(solution), vote.subject, place(),
                                        std::move(matches));
    if (!solved) sums = {local->bytes_to_write(), local->bytes_to_send()};
  });
  sums[2] = error ? 1 : 0;
  communicator_.sum(sums);
  if (sums[2] > 0) agree(communicator_, {Vote::kPlan, error});
  if (!solved) local->set_bytes(sums[0], sums[1]);
  ++machinery_.statistics.plans_made;
  if (communicator_.rank() == 0 && is_recording()) {
    attempt([&] {
      local->recorded =
          record(batch, types[0].sent_bytes(), communicator_.size(), communicator_.get(),
                 listed ? with_sizes(options, types) : solver_.with_hosts(sized));
    });
  }
  if (!options.cost) attempt([&] { remember(vote.subject, local); });
  return {local, false, reordered};
}

std::optional<Solution> Session::solve_lists(BatchTypes types, std::span<const Transform> batch,
                                             PlanningOptions& options, Troubles troubles,
                                             Matches& matches) {
  const auto is_pinned = [](const Transform& member) {
    return member.target.distribution().list != nullptr;
  };
  if (std::ranges::all_of(batch, is_pinned)) options.relabel = Relabel::none;
  if (options.relabel == Relabel::none && !options.topology && !options.cost) return std::nullopt;
  std::vector<Transform> others;
  PlanningOptions for_others;
  together(communicator_, [&] {
    for_others = options;
    for_others.member_bytes.clear();
    for (size_t n = 0; n < batch.size(); ++n) {
      if (planning::has_list(batch[n])) continue;
      if (types.differ()) for_others.member_bytes.push_back(options.member_bytes[n]);
      others.push_back(batch[n]);
    }
  });
  Solution solution = solver_.solve(others, types[0].sent_bytes(), for_others, troubles,
                                    machinery_.statistics, gather_counts(communicator_, matches));
  if (!solution.summary.relabeling.empty()) {
    matches = {};
    matches = match_lists(communicator_, batch, types, settings_.host_of_rank(),
                          solution.summary.relabeling);
  }
  return solution;
}

Communicator Session::reordered(int new_rank) {
  require_mpi();
  // Splitting blocks, so no rank may be waiting for a request.
  calls_.agree({Vote::kSetup});
  return communicator_.reordered(new_rank);
}

void Session::run_once(BatchTypes types, std::span<const Transform> batch,
                       std::span<const RawOperands> operands, bool may_overlap) {
  const Stopwatch stopwatch;
  const OperandsOf given = [&](size_t member) -> const RawOperands& { return operands[member]; };
  if ((settings_.strict && settings_.has_planner) || std::ranges::any_of(batch, planning::has_list))
    return execute({.local = plan(types, batch, {}).local.get(),
                    .count = operands.size(),
                    .operands = &given,
                    .may_overlap = may_overlap});

  require_mpi();
  std::shared_ptr<LocalPlan> local;
  std::optional<Error> error = attempt([&] {
    // Such a plan has no summary, so `plan` must not find it.
    const std::uint64_t question = ~hash_question(types, batch, {});
    local = recall(question, types, batch);
    if (local) return;
    validate_batch(types, batch, communicator_.size());
    local = std::make_shared<LocalPlan>(batch, types, std::nullopt, question, place());
    if (communicator_.rank() == 0)
      local->recorded = record(batch, types[0].sent_bytes(), communicator_.size(),
                               communicator_.get(), with_sizes({}, types));
    remember(question, local);
    ++machinery_.statistics.plans_made;
  });
  execute({.local = local.get(),
           .count = operands.size(),
           .operands = &given,
           .step = Vote::kTransform,
           .error = std::move(error),
           .may_overlap = may_overlap});
}

std::unique_ptr<LocalPlan> Session::plan_trusted(ElementType type, const Transform& transform,
                                                 int rank, int ranks) {
  const std::span batch(&transform, 1);
  if (rank == 0 && settings_.strict && settings_.has_planner)
    solver_.insist(batch, ranks, type.bytes, machinery_.statistics);
  LocalPlan::Place own = {rank, ranks, {}, settings_.sizing.workspace_bytes};
  if (ranks == communicator_.size()) own.hosts = settings_.host_of_rank();
  auto local = std::make_unique<LocalPlan>(batch, Conversion(type, type), std::nullopt, 0, own);
  local->has_agreed = true;
  // No agreement will tell whether all ranks send small packages to all.
  const Index pairs = Index{ranks} * ranks;
  if (local->solution().summary.total_bytes / pairs < settings_.sizing.merge_bytes &&
      planning::is_all_to_all(transform, ranks)) {
    local->is_all_to_all = true;
    local->small_packages = settings_.hosts.far_pair_count();
  }
  if (rank == 0 && is_recording())
    local->recorded = record(batch, type.bytes, ranks, communicator_.get());
  ++machinery_.statistics.plans_made;
  return local;
}

}  // namespace relayout::runtime
