#include "runtime/session/solve.hpp"

#include <map>
#include <mutex>

#include "base/fail.hpp"
#include "base/warning.hpp"
#include "runtime/ranks/voting.hpp"
#include "runtime/session/client_module.hpp"

namespace relayout::runtime {
namespace {

using Outcome = planning::RemoteAnswer::Outcome;

constexpr Troubles kLost = 1;
constexpr Troubles kRefused = 2;
constexpr Troubles kFaulty = 4;

/// What the whole process, which may have many contexts, has seen of a daemon. Returns the bits,
/// and sets them if others are given.
Troubles note(const std::string& planner, std::optional<Troubles> bits = {}) {
  static std::mutex mutex;
  static std::map<std::string, Troubles> notes;
  const std::lock_guard lock(mutex);
  return std::exchange(notes[planner], bits.value_or(notes[planner]));
}

void print_new(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    if (is_first_time(warning)) warn(warning);
  }
}

/// All of a solution that has a fixed size.
struct Header {
  Index total_bytes;
  Index remote_bytes_before;
  Index remote_bytes_after;
  double cost_before;
  double cost_after;
  std::optional<Prediction> prediction;
  Index relabeled_ranks;  ///< All, or none.
  bool from_daemon;
  bool cached;
  Troubles troubles;
  bool failed;
};

/// The header, the relabeling, and then the profile or the error.
std::string encode_answer(Solution solution, Troubles troubles, const std::optional<Error>& error) {
  PlanSummary& summary = solution.summary;
  if (std::ranges::is_sorted(summary.relabeling)) summary.relabeling.clear();
  const Header header = {summary.total_bytes,
                         summary.remote_bytes_before,
                         summary.remote_bytes_after,
                         summary.cost_before,
                         summary.cost_after,
                         solution.prediction,
                         std::ssize(summary.relabeling),
                         solution.from_daemon,
                         solution.cached,
                         troubles,
                         error.has_value()};
  std::string bytes(reinterpret_cast<const char*>(&header), sizeof(header));
  bytes.append(reinterpret_cast<const char*>(summary.relabeling.data()),
               std::span(summary.relabeling).size_bytes());
  return bytes +
         (error ? static_cast<char>(error->code()) + std::string(error->what()) : solution.profile);
}

/// Notes the troubles with the planner, and throws the error if there is one.
Solution decode_answer(const std::string& bytes, const std::string& planner) {
  Header header = {};
  std::memcpy(static_cast<void*>(&header), bytes.data(), sizeof(header));
  note(planner, header.troubles);
  if (header.failed)
    throw Error(static_cast<ErrorCode>(bytes[sizeof(header)]), bytes.substr(sizeof(header) + 1));
  std::vector<int> relabeling(header.relabeled_ranks);
  const size_t relabeling_bytes = std::span(relabeling).size_bytes();
  if (!relabeling.empty()) std::memcpy(relabeling.data(), &bytes[sizeof(header)], relabeling_bytes);
  return {{std::move(relabeling), header.total_bytes, header.remote_bytes_before,
           header.remote_bytes_after, header.cost_before, header.cost_after},
          header.from_daemon,
          header.cached,
          bytes.substr(sizeof(header) + relabeling_bytes),
          header.prediction};
}

/// Equal for queries with one canonical form. An op is a matter of spelling unless it has a price.
std::string canonical_text(const planning::RemoteQuery& query, bool priced) {
  const PlanningOptions& options = query.options;
  Encoder encoder;
  encoder.add(priced ? 1 : 0);
  encoder.add_text(planning::make_problem(query.batch, query.ranks, query.element_bytes,
                                          options.relabel, std::nullopt, priced, options.sum_bytes)
                       .key());
  encode_costs(options, encoder);
  return encoder.bytes();
}

std::string no_plan(const planning::RemoteQuery& query, const planning::RemoteAnswer& failure) {
  return fmt::format("no plan from the planner at {}: {}", query.address, failure.why);
}

}  // namespace

void encode_costs(const PlanningOptions& options, Encoder& encoder) {
  encoder.add(options.topology ? 1 : 0);
  if (options.topology) planning::encode(*options.topology, encoder);
  encoder.add_text(options.profile);
  for (const std::string& host : options.hosts) encoder.add_text(host);
}

Troubles Solver::known_troubles() const { return note(settings_.own.planner); }

bool Solver::is_needed(const PlanningOptions& options) const {
  return settings_.has_planner || options.relabel != Relabel::none || options.topology ||
         options.cost || !options.profile.empty();
}

bool Solver::needs_hosts(const PlanningOptions& options) const {
  // Without relabeling there is nothing for the default profile to decide.
  return options.hosts.empty() &&
         (options.topology || !options.profile.empty() || options.relabel == Relabel::fastest ||
          (settings_.has_planner && options.relabel != Relabel::none));
}

PlanningOptions Solver::with_hosts(PlanningOptions options) const {
  if (needs_hosts(options)) options.hosts = *hosts_;
  return options;
}

Index Solver::Answer::memory_bytes() const {
  return static_cast<Index>(sizeof(Answer) + problem.size() +
                            solution.summary.relabeling.size() * sizeof(int));
}

std::optional<Solution> Solver::ask(const planning::RemoteQuery& query,
                                    planning::RemoteAnswer& failure, Troubles& troubles,
                                    Statistics& statistics) {
  std::array problems = {canonical_text(query, false), canonical_text(query, true)};
  for (const std::string& problem : problems) {
    const Answer* known = answers_.find(relayout::fingerprint(problem)[0]);
    if (known != nullptr && known->problem == problem) return known->solution;
  }
  planning::RemoteAnswer answer = ask_daemon(query);
  if (!answer.skipped) ++statistics.planner_calls;
  if (answer.outcome == Outcome::answered || answer.outcome == Outcome::refused)
    troubles &= kRefused;
  if (answer.outcome != Outcome::answered) {
    if (settings_.strict)
      fail(ErrorCode::planner_unavailable, "{} (strict mode is on)", no_plan(query, answer));
    failure = std::move(answer);
    return std::nullopt;
  }
  print_new(answer.warnings);
  Solution solution = {.summary = std::move(answer.plan.summary),
                       .from_daemon = true,
                       .cached = true,
                       .profile = answer.profile,
                       .prediction = answer.plan.prediction};
  std::string& problem = problems[query.options.topology || !answer.profile.empty() ? 1 : 0];
  const std::uint64_t hash = relayout::fingerprint(problem)[0];
  answers_.insert(hash, {std::move(problem), solution});
  solution.cached = answer.cached;
  return solution;
}

void Solver::insist(std::span<const Transform> batch, int ranks, Index element_bytes,
                    Statistics& statistics) {
  planning::RemoteAnswer failure;
  Troubles troubles = 0;
  ask({settings_.own.planner, batch, ranks, element_bytes, {}}, failure, troubles, statistics);
}

Solution Solver::solve_alone(std::span<const Transform> batch, Index element_bytes,
                             const PlanningOptions& options, Troubles& troubles,
                             Statistics& statistics, planning::Counts counts) {
  const bool wants_daemon = settings_.has_planner && !options.cost && counts.empty();
  if (!wants_daemon && !options.profile.empty()) {
    refuse("profile '{}' is kept by a daemon, but no planner is set", options.profile);
  }
  if (wants_daemon) {
    const planning::RemoteQuery query = {.address = settings_.own.planner,
                                         .batch = batch,
                                         .ranks = communicator_.size(),
                                         .element_bytes = element_bytes,
                                         .options = options,
                                         // A strict context has nothing to fall back on.
                                         .insists = settings_.strict,
                                         .hearsay = (troubles & kFaulty) != 0 ? Outcome::faulty
                                                    : (troubles & kLost) != 0 ? Outcome::lost
                                                                              : Outcome::answered};
    planning::RemoteAnswer failure;
    if (std::optional<Solution> solution = ask(query, failure, troubles, statistics))
      return std::move(*solution);
    const bool refused = failure.outcome == Outcome::refused;
    if ((troubles & (refused ? kRefused : kLost | kFaulty)) == 0) {
      warn(fmt::format("{}. Planning in-process{}, without {}", no_plan(query, failure),
                       refused ? "" : " until it is back", planning::lost_with_daemon(options)));
    }
    troubles |= refused ? kRefused : failure.outcome == Outcome::lost ? kLost : kFaulty;
  }
  planning::EmbeddedPlan embedded = planning::plan_embedded(
      batch, communicator_.size(), element_bytes, options, std::move(counts));
  print_new(embedded.warnings);
  return {.summary = std::move(embedded.plan.summary), .prediction = embedded.plan.prediction};
}

Solution Solver::solve(std::span<const Transform> batch, Index element_bytes,
                       const PlanningOptions& options, Troubles troubles, Statistics& statistics,
                       planning::Counts counts) {
  if (needs_hosts(options) && !hosts_) hosts_ = communicator_.gather(settings_.own.host);

  std::string bytes;
  together(communicator_, [&] {
    if (communicator_.rank() != 0) return;
    Solution solution;
    const std::optional<Error> error = attempt([&] {
      solution = solve_alone(batch, element_bytes, with_hosts(options), troubles, statistics,
                             std::move(counts));
    });
    bytes = encode_answer(std::move(solution), troubles, error);
  });
  communicator_.broadcast(bytes, 0);
  Solution solution;
  together(communicator_, [&] { solution = decode_answer(bytes, settings_.own.planner); });
  return solution;
}

}  // namespace relayout::runtime
