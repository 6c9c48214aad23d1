#include "runtime/session.hpp"

#include "planning/fail.hpp"
#include "planning/plan.hpp"
#include "runtime/arithmetic.hpp"

namespace relayout::runtime {
namespace {

constexpr size_t kMostPlans = 256;

/// Setting up shared memory costs as much as it saves on this many bytes a rank, or on 8 calls.
constexpr Index kWorthSharing = Index{4} << 20;
constexpr Index kLatencyInBytes = kWorthSharing / 8;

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
  if (options.topology) planning::encode(*options.topology, encoder);
  encoder.add_text(options.profile);
  for (const std::string& host : options.hosts) encoder.add_text(host);
  return mix(hash, planning::fingerprint(encoder.bytes())[0]);
}

void require_mpi() {
  if (!mpi_is_running()) refuse("MPI has been finalized; nothing can be planned or executed");
}

}  // namespace

Session::Session(MPI_Comm communicator, const ContextOptions& options)
    : communicator_(Communicator::duplicate(communicator)),
      settings_(settle(communicator_, options)),
      solver_(communicator_, settings_),
      exchange_(communicator_, settings_) {}

Session::Planned Session::plan(ElementType type, std::span<const Transform> batch,
                               const PlanOptions& options) {
  require_mpi();
  Vote vote = {Vote::kPlan};
  auto found = plans_.end();
  vote.error = attempt([&] {
    vote.subject = hash_request(type, batch, options);
    found = std::find_if(plans_.begin(), plans_.end(), [&](const Remembered& plan) {
      return plan.request == vote.subject && plan.job->type() == type &&
             std::ranges::equal(plan.job->requested(), batch);
    });
    if (found != plans_.end()) return;
    validate(type);
    planning::validate(batch, communicator_.size(), type.bytes);
    planning::validate(options);
    if (options.topology) options.topology->validate();
    vote.flags = kMissing | solver_.known_troubles();
  });
  const Agreement agreement = communicator_.agree(vote);
  if (!agreement.same_subject) {
    refuse(
        "the ranks passed different layouts, ops, element types or options to one plan; all must "
        "pass the same");
  }
  if ((agreement.flags & kMissing) == 0) {
    plans_.splice(plans_.begin(), plans_, found);
    return {found->job, true};
  }
  if (found != plans_.end()) plans_.erase(found);

  Solution solution = solver_.solve(batch, type.bytes, options,
                                    static_cast<Troubles>(agreement.flags), statistics_);
  std::shared_ptr<Job> job;
  int degree = 0;
  const std::optional<Error> error = attempt([&] {
    job =
        std::make_shared<Job>(batch, type, std::move(solution), vote.subject, communicator_.rank());
    degree = job->own_degree();
  });
  // One reduction finds both the largest degree and whether any rank failed.
  degree = communicator_.maximum(error ? communicator_.size() : degree);
  if (degree == communicator_.size()) communicator_.agree({Vote::kPlan, error});
  job->set_degree(degree);
  ++statistics_.plans_made;
  if (!options.cost) attempt([&] { remember(vote.subject, job); });
  return {job, false};
}

void Session::remember(std::uint64_t request, const std::shared_ptr<Job>& job) {
  plans_.push_front({request, job});
  Index bytes = 0;
  size_t count = 0;
  plans_.erase(std::find_if(plans_.begin(), plans_.end(),
                            [&](const Remembered& plan) {
                              bytes += plan.job->memory_bytes();
                              // The newest plan stays whatever its size, as it is likely to be used
                              // again.
                              return ++count > kMostPlans ||
                                     (count > 1 && bytes > settings_.plan_cache_bytes);
                            }),
               plans_.end());
}

void Session::share_memory_when_worthwhile(const Job& job) {
  const Index remote = job.solution().summary.remote_bytes_after;
  if (exchange_.shared() != nullptr || !settings_.may_share || remote == 0) return;
  traffic_ += remote / communicator_.size() + kLatencyInBytes;
  if (settings_.share_at_once || traffic_ >= kWorthSharing) exchange_.start_sharing();
}

void Session::execute(Job& job, size_t count, const OperandsOf& operands) {
  require_mpi();
  const auto unbind = [](Job* bound) { bound->unbind(); };
  const std::unique_ptr<Job, decltype(unbind)> binding(&job);

  Vote vote = {Vote::kExecute};
  vote.error = attempt([&] { job.bind(count, operands, settings_, vote); });
  if (job.schedule() != nullptr && exchange_.has_room(*job.schedule()))
    vote.state = job.schedule_key();
  const Agreement agreement = communicator_.agree(vote);
  if (!agreement.same_subject) {
    refuse("the ranks execute different plans, or alpha is zero on only some of them");
  }

  share_memory_when_worthwhile(job);
  const std::uint64_t key = job.orient(agreement.flags, exchange_.shared() != nullptr);
  if (!agreement.same_state || vote.state != key) {
    // Some rank has to allocate, which may fail.
    communicator_.agree({Vote::kExecute, attempt([&] {
                           job.reschedule(key, settings_.sizing, exchange_.shared());
                           exchange_.reserve(*job.schedule());
                         })});
  }
  exchange_.run(*job.schedule(), statistics_);
  ++statistics_.executions;
}

}  // namespace relayout::runtime
