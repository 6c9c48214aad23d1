#include "runtime/session/session.hpp"

#include "base/fail.hpp"
#include "planning/layout/permutation.hpp"
#include "planning/plan.hpp"
#include "runtime/schedule/arithmetic.hpp"

namespace relayout::runtime {
namespace {

/// In a vote on a plan. The lower bits are the solver's.
constexpr std::uint64_t kMissing = 1 << 8;
constexpr std::uint64_t kChecked = 1 << 9;
constexpr std::uint64_t kUnchecked = 1 << 10;

using planning::hash_layout;

std::uint64_t hash_question(ElementType type, std::span<const Transform> batch,
                            const PlanningOptions& options) {
  std::uint64_t hash =
      mix(mix(batch.size(), type.bytes), Index{type.tag} << 8 | static_cast<int>(type.kind));
  for (const Transform& member : batch) {
    for (const int axis : member.axes) hash = mix(hash, axis);
    hash = hash_layout(hash_layout(hash, member.source), member.target);
    hash = mix(hash, static_cast<int>(planning::op_of(member)));
    hash = mix(mix(hash, static_cast<int>(member.triangle.side)), member.triangle.diagonal);
  }
  hash = mix(mix(hash, static_cast<int>(options.relabel)), options.cost ? 1 : 0);
  if (!options.topology && options.profile.empty() && options.hosts.empty()) return hash;
  Encoder encoder;
  encode_costs(options, encoder);
  return mix(hash, relayout::fingerprint(encoder.bytes())[0]);
}

void validate_batch(ElementType type, std::span<const Transform> batch, int ranks) {
  validate(type);
  planning::validate(batch, ranks, type.bytes);
  if (type.kind == ElementType::Kind::opaque && std::ranges::any_of(batch, &Transform::conjugate))
    refuse("conjugating needs a number type; this one can only be copied");
}

}  // namespace

Session::Session(MPI_Comm communicator, const ContextOptions& options)
    : communicator_(Communicator::duplicate(communicator)),
      settings_(settle(communicator_, options)),
      machinery_{communicator_, settings_, std::make_unique<Voting>(communicator_)} {}

Session::Session(Communicator communicator, Settings settings)
    : communicator_(std::move(communicator)),
      settings_(std::move(settings)),
      machinery_{communicator_, settings_, nullptr} {}

std::shared_ptr<LocalPlan> Session::recall(std::uint64_t question, ElementType type,
                                           std::span<const Transform> batch) {
  const auto lock = calls_.hold();
  const std::shared_ptr<LocalPlan>* found = plans_.find(question);
  const bool same = found != nullptr && (*found)->type() == type &&
                    std::ranges::equal((*found)->requested(), batch);
  return same ? *found : nullptr;
}

void Session::remember(std::uint64_t question, std::shared_ptr<LocalPlan> local) {
  const auto lock = calls_.hold();
  plans_.insert(question, std::move(local));
}

Session::Planned Session::plan(ElementType type, std::span<const Transform> batch,
                               const PlanningOptions& options) {
  require_mpi();
  Vote vote = {.step = Vote::kPlan, .flags = options.checked ? kChecked : kUnchecked};
  std::shared_ptr<LocalPlan> local;
  vote.error = attempt([&] {
    vote.subject = hash_question(type, batch, options);
    local = recall(vote.subject, type, batch);
    if (local) return;
    validate_batch(type, batch, communicator_.size());
    planning::validate(options);
    if (options.topology) options.topology->validate();
    vote.flags |= kMissing | solver_.known_troubles();
  });
  const Agreement agreement = calls_.agree(vote);
  if (!agreement.same_subject || (~agreement.flags & (kChecked | kUnchecked)) == 0) {
    refuse(
        "the ranks passed different layouts, ops, element types or options to one plan; all must "
        "pass the same");
  }
  if ((agreement.flags & kMissing) == 0) return {.local = local, .reused = true};

  std::optional<Solution> solution;
  if (solver_.is_needed(options)) {
    solution = solver_.solve(batch, type.bytes, options, static_cast<Troubles>(agreement.flags),
                             machinery_.statistics);
  }
  const bool solved = solution.has_value();
  Index own_bytes = 0;
  const std::optional<Error> error = attempt([&] {
    local = std::make_shared<LocalPlan>(batch, type, std::move(solution), vote.subject,
                                        communicator_.rank(), communicator_.size(),
                                        settings_.host_of_rank);
    if (!solved) own_bytes = local->bytes_to_send();
  });
  // One reduction finds both the bytes and whether any rank failed.
  std::array<Index, 2> sums = {own_bytes, error ? 1 : 0};
  communicator_.sum(sums);
  if (sums[1] > 0) agree(communicator_, {Vote::kPlan, error});
  if (!solved) local->set_remote_bytes(sums[0]);
  ++machinery_.statistics.plans_made;
  if (communicator_.rank() == 0 && is_recording()) {
    attempt([&] {
      local->recorded = record(batch, type, communicator_.size(), communicator_.get(),
                               solver_.with_hosts(options));
    });
  }
  if (!options.cost) attempt([&] { remember(vote.subject, local); });
  return {.local = local, .reused = false};
}

Communicator Session::reordered(int new_rank) {
  require_mpi();
  // Splitting blocks, so no rank may be waiting for a request.
  calls_.agree({Vote::kSetup});
  return communicator_.reordered(new_rank);
}

void Session::run_once(ElementType type, std::span<const Transform> batch,
                       std::span<const RawOperands> operands, bool may_overlap) {
  const OperandsOf given = [&](size_t member) -> const RawOperands& { return operands[member]; };
  if (settings_.strict && settings_.has_planner)
    return execute({.local = plan(type, batch, {}).local.get(),
                    .count = operands.size(),
                    .operands = &given,
                    .may_overlap = may_overlap});

  require_mpi();
  std::shared_ptr<LocalPlan> local;
  std::optional<Error> error = attempt([&] {
    // Such a plan has no summary, so `plan` must not find it.
    const std::uint64_t question = ~hash_question(type, batch, {});
    local = recall(question, type, batch);
    if (local) return;
    validate_batch(type, batch, communicator_.size());
    local = std::make_shared<LocalPlan>(batch, type, std::nullopt, question, communicator_.rank(),
                                        communicator_.size(), settings_.host_of_rank);
    if (communicator_.rank() == 0)
      local->recorded = record(batch, type, communicator_.size(), communicator_.get());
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
  auto local = std::make_unique<LocalPlan>(
      batch, type, std::nullopt, 0, rank, ranks,
      ranks == communicator_.size() ? std::span(settings_.host_of_rank) : std::span<const int>());
  local->agreed_orders = 0;
  if (rank == 0 && is_recording())
    local->recorded = record(batch, type, ranks, communicator_.get());
  ++machinery_.statistics.plans_made;
  return local;
}

}  // namespace relayout::runtime
