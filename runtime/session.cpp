#include "runtime/session.hpp"

#include "planning/fail.hpp"
#include "planning/plan.hpp"
#include "runtime/arithmetic.hpp"

namespace relayout::runtime {
namespace {

/// Tuning the transports costs as much as it saves on this many bytes a rank, or on 256 calls.
constexpr Index kWorthTuning = Index{4} << 20;
constexpr Index kLatencyInBytes = kWorthTuning / 256;

/// In a vote on a plan. The lower bits are the solver's.
constexpr std::uint64_t kMissing = 1 << 8;

std::uint64_t hash_layout(std::uint64_t hash, const Layout& layout) {
  for (const std::uint64_t word : layout.distribution().fingerprint) hash = mix(hash, word);
  for (const Index word :
       {layout.offset().row, layout.offset().col, layout.size().rows, layout.size().cols}) {
    hash = mix(hash, word);
  }
  return hash;
}

std::uint64_t hash_request(ElementType type, std::span<const Transform> batch,
                           const PlanOptions& options) {
  std::uint64_t hash = mix(mix(batch.size(), type.bytes), static_cast<int>(type.kind));
  for (const auto& [source, target, op, triangle] : batch) {
    hash = hash_layout(hash_layout(hash, source), target);
    hash = mix(mix(mix(hash, static_cast<int>(op)), static_cast<int>(triangle.side)),
               triangle.diagonal);
  }
  hash = mix(mix(hash, static_cast<int>(options.relabel)), options.cost ? 1 : 0);
  if (!options.topology && options.profile.empty() && options.hosts.empty()) return hash;
  planning::Encoder encoder;
  encode_costs(options, encoder);
  return mix(hash, planning::fingerprint(encoder.bytes())[0]);
}

[[noreturn]] void refuse_different_requests() {
  refuse(
      "the ranks passed different layouts, ops, element types or options to one plan; all must "
      "pass the same");
}

/// Lets go of the operands and the buffers, however an execution ends.
class Execution {
 public:
  Execution(Job* job, Exchange& exchange)
      : job_(job), exchange_(exchange), stopwatch_(job != nullptr ? job->recorded : nullptr) {}
  Execution(const Execution&) = delete;
  ~Execution() {
    if (job_ != nullptr) job_->unbind();
    exchange_.give_back();
  }

 private:
  Job* job_;
  Exchange& exchange_;
  Stopwatch stopwatch_;
};

}  // namespace

Session::Session(MPI_Comm communicator, const ContextOptions& options)
    : communicator_(Communicator::duplicate(communicator)),
      settings_(settle(communicator_, options)) {}

Session::Session(Communicator communicator, Settings settings)
    : communicator_(std::move(communicator)), settings_(std::move(settings)) {}

std::shared_ptr<Job> Session::recall(std::uint64_t request, ElementType type,
                                     std::span<const Transform> batch) {
  const Remembered* found = plans_.find(request);
  const bool same = found != nullptr && found->job->type() == type &&
                    std::ranges::equal(found->job->requested(), batch);
  return same ? found->job : nullptr;
}

Session::Planned Session::plan(ElementType type, std::span<const Transform> batch,
                               const PlanOptions& options) {
  require_mpi();
  Vote vote = {Vote::kPlan};
  std::shared_ptr<Job> job;
  vote.error = attempt([&] {
    vote.subject = hash_request(type, batch, options);
    job = recall(vote.subject, type, batch);
    if (job) return;
    validate(type);
    planning::validate(batch, communicator_.size(), type.bytes);
    planning::validate(options);
    if (options.topology) options.topology->validate();
    vote.flags = kMissing | solver_.known_troubles();
  });
  const Agreement agreement = communicator_.agree(vote);
  if (!agreement.same_subject) refuse_different_requests();
  if ((agreement.flags & kMissing) == 0) return {job, true};

  std::optional<Solution> solution;
  if (solver_.is_needed(options)) {
    solution = solver_.solve(batch, type.bytes, options, static_cast<Troubles>(agreement.flags),
                             statistics_);
  }
  const bool solved = solution.has_value();
  Index own_bytes = 0;
  const std::optional<Error> error = attempt([&] {
    job = std::make_shared<Job>(batch, type, std::move(solution), vote.subject,
                                communicator_.rank(), communicator_.size());
    if (!solved) own_bytes = job->bytes_to_send();
  });
  // One reduction finds both the bytes and whether any rank failed.
  std::array<Index, 2> sums = {own_bytes, error ? 1 : 0};
  communicator_.sum(sums);
  if (sums[1] > 0) communicator_.agree({Vote::kPlan, error});
  if (!solved) job->set_remote_bytes(sums[0]);
  ++statistics_.plans_made;
  if (communicator_.rank() == 0 && is_recording()) {
    attempt([&] {
      job->recorded = record(batch, type, communicator_.size(), communicator_.get(),
                             solver_.with_hosts(options));
    });
  }
  if (!options.cost) attempt([&] { plans_.insert(vote.subject, {job}); });
  return {job, false};
}

void Session::transform(ElementType type, const Transform& transform, const RawOperands& operands) {
  const OperandsOf given = [&](size_t /*member*/) -> const RawOperands& { return operands; };
  const std::span batch(&transform, 1);
  if (settings_.strict && settings_.has_planner)
    return execute(*plan(type, batch, {}).job, 1, given);

  require_mpi();
  Vote vote = {Vote::kTransform};
  std::shared_ptr<Job> job;
  vote.error = attempt([&] {
    // Such a job has no summary, so `plan` must not find it.
    const std::uint64_t request = ~hash_request(type, batch, {});
    job = recall(request, type, batch);
    if (job) return;
    validate(type);
    planning::validate(batch, communicator_.size(), type.bytes);
    job = std::make_shared<Job>(batch, type, std::nullopt, request, communicator_.rank(),
                                communicator_.size());
    if (communicator_.rank() == 0)
      job->recorded = record(batch, type, communicator_.size(), communicator_.get());
    plans_.insert(request, {job});
    ++statistics_.plans_made;
  });
  if (!agree_and_run(job.get(), std::move(vote), 1, given)) {
    refuse(
        "the ranks passed different layouts, ops or element types, or alpha is zero on only some "
        "of them");
  }
}

std::unique_ptr<Job> Session::plan_trusted(ElementType type, const Transform& transform, int rank,
                                           int ranks) {
  const std::span batch(&transform, 1);
  if (rank == 0 && settings_.strict && settings_.has_planner)
    solver_.insist(batch, ranks, type.bytes, statistics_);
  auto job = std::make_unique<Job>(batch, type, std::nullopt, 0, rank, ranks);
  job->agreed_orders = 0;
  if (rank == 0 && is_recording()) job->recorded = record(batch, type, ranks, communicator_.get());
  ++statistics_.plans_made;
  return job;
}

void Session::tune_when_worthwhile(const Job& job) {
  const Index remote = job.solution().summary.remote_bytes_after;
  if (exchange_.tuned() || remote == 0) return;
  traffic_ += remote / communicator_.size() + kLatencyInBytes;
  if (settings_.share_at_once || traffic_ >= kWorthTuning) exchange_.tune();
}

std::uint64_t Session::prepare(Job& job) {
  const Position position = exchange_.position();
  exchange_.reserve(job.reschedule(settings_.sizing, position));
  return job.schedule_key(position);
}

bool Session::agree_and_run(Job* job, Vote vote, size_t count, const OperandsOf& operands) {
  const Execution execution(job, exchange_);
  if (!vote.error) {
    vote.error = attempt([&] {
      job->bind(count, operands, settings_.own, vote);
      // Mostly the ranks store their matrices as last time, or else as this one does.
      job->orient(job->agreed_orders.value_or(vote.flags), Job::Silence::agreed);
      vote.state = prepare(*job);
    });
  }
  const Agreement agreement = communicator_.agree(vote);
  if (!agreement.same_subject) return false;
  exchange_.note_agreement();

  const bool was_tuned = exchange_.tuned();
  tune_when_worthwhile(*job);
  job->agreed_orders = agreement.flags;
  job->orient(agreement.flags, Job::Silence::agreed);
  if (!agreement.same_state || exchange_.tuned() != was_tuned ||
      vote.state != job->schedule_key(exchange_.position())) {
    // Some rank has to allocate, which may fail.
    communicator_.agree({Vote::kExecute, attempt([&] { prepare(*job); })});
  }
  exchange_.run(job->schedule(), statistics_);
  ++statistics_.executions;
  return true;
}

void Session::execute(Job& job, size_t count, const OperandsOf& operands) {
  require_mpi();
  if (!agree_and_run(&job, {Vote::kExecute}, count, operands))
    refuse("the ranks execute different plans, or alpha is zero on only some of them");
}

void Session::execute_unchecked(Job& job, size_t count, const OperandsOf& operands) {
  if (!job.agreed_orders) return execute(job, count, operands);
  const Execution execution(&job, exchange_);
  Vote unheard;
  const std::optional<Error> error =
      attempt([&] { job.bind(count, operands, settings_.own, unheard); });
  tune_when_worthwhile(job);
  job.orient(*job.agreed_orders, Job::Silence::unknown);
  prepare(job);
  const int faulty = exchange_.run(job.schedule(), statistics_,
                                   error ? Exchange::Operands::bad : Exchange::Operands::bound);
  if (error) throw Error(*error);
  if (faulty >= 0)
    refuse("rank {} has bad operands and sent no data, so the target is incomplete", faulty);
  ++statistics_.executions;
}

}  // namespace relayout::runtime
