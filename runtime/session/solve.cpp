#include "runtime/session/solve.hpp"

#include <map>
#include <mutex>

#include "base/fail.hpp"
#include "base/warning.hpp"
#include "runtime/ranks/voting.hpp"
#include "runtime/session/client_module.hpp"
#include "runtime/session/record.hpp"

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
  bool cut_short;
  bool is_metered;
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
                         solution.cut_short,
                         solution.meter != nullptr,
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
          header.prediction,
          header.cut_short,
          header.is_metered ? std::make_shared<Meter>() : nullptr};
}

/// Equal for queries with one canonical form. An op is a matter of spelling unless it has a price.
std::string hash_of(const planning::RemoteQuery& query, const planning::Counts& counts,
                    bool priced) {
  const PlanningOptions& options = query.options;
  Encoder encoder;
  encoder.add(priced ? 1 : 0);
  encoder.add_text(planning::make_problem(query.batch, query.ranks, query.element_bytes,
                                          options.relabel, std::nullopt, priced, options.sum_bytes,
                                          options.member_bytes)
                       .key());
  encode_costs(options, encoder);
  for (const std::vector<planning::Counted>& of_label : counts) {
    encoder.add(std::ssize(of_label));
    for (const auto& [sender, pinned, package, held_bytes] : of_label) {
      encoder.add_all(std::array<Index, 7>{sender, pinned, package.bytes, package.transposed_bytes,
                                           package.conjugated_bytes, package.runs, held_bytes});
    }
  }
  const Fingerprint hash = relayout::fingerprint(encoder.bytes());
  return {reinterpret_cast<const char*>(hash.data()), sizeof(hash)};
}

/// True if a daemon and this process find the same relabeling, whatever profiles there are.
bool is_steady(const PlanningOptions& options) {
  return options.relabel == Relabel::none ||
         (options.relabel != Relabel::fastest && !options.budget &&
          (options.topology || planning::ProfileChoice::parse(options.profile).declines));
}

}  // namespace

void encode_costs(const PlanningOptions& options, Encoder& encoder) {
  encoder.add(options.topology ? 1 : 0);
  if (options.topology) planning::encode(*options.topology, encoder);
  encoder.add_text(options.profile);
  encoder.add_real(options.budget.value_or(-1));
  for (const std::string& host : options.hosts) encoder.add_text(host);
}

Troubles Solver::known_troubles() const { return note(settings_.own.planner); }

bool Solver::is_needed(const PlanningOptions& options) const {
  return settings_.has_planner || options.relabel != Relabel::none || options.topology ||
         options.cost || !options.profile.empty();
}

bool Solver::needs_hosts(const PlanningOptions& options) const {
  const auto profile = planning::ProfileChoice::parse(options.profile);
  // Without relabeling there is nothing for the default profile to decide.
  return options.hosts.empty() &&
         (options.topology || profile.is_named() || options.relabel == Relabel::fastest ||
          (settings_.has_planner && profile.is_default() && options.relabel != Relabel::none));
}

PlanningOptions Solver::with_hosts(PlanningOptions options) const {
  if (needs_hosts(options)) options.hosts = *hosts_;
  return options;
}

Index Solver::Answer::memory_bytes() const {
  return static_cast<Index>(sizeof(Answer) + solution.summary.relabeling.size() * sizeof(int));
}

std::optional<Solver::Answer> Solver::ask(planning::RemoteQuery query, Troubles& troubles,
                                          Statistics& statistics) {
  const bool is_pinned = planning::ProfileChoice::parse(query.options.profile).is_pinned();
  // A strict job and a pinned profile have nothing to fall back on.
  query.insists = settings_.strict || is_pinned;
  query.hearsay = (troubles & kFaulty) != 0 ? Outcome::faulty
                  : (troubles & kLost) != 0 ? Outcome::lost
                                            : Outcome::answered;
  planning::RemoteAnswer remote = ask_daemon(query);
  if (!remote.skipped) ++statistics.planner_calls;
  const bool refused = remote.outcome == Outcome::refused;
  if (remote.outcome == Outcome::answered || refused) troubles &= kRefused;
  if (remote.outcome != Outcome::answered) {
    const std::string why =
        fmt::format("no plan from the planner at {}: {}", query.address, remote.why);
    if (query.insists) {
      fail(ErrorCode::planner_unavailable, "{} ({})", why,
           is_pinned ? "the profile is pinned to " + query.options.profile : "strict mode is on");
    }
    if ((troubles & (refused ? kRefused : kLost | kFaulty)) == 0) {
      warn(fmt::format("{}. Planning in-process{}, without {}", why,
                       refused ? "" : " until it is back",
                       planning::lost_with_daemon(query.options)));
    }
    troubles |= refused ? kRefused : remote.outcome == Outcome::lost ? kLost : kFaulty;
    return std::nullopt;
  }
  print_new(remote.warnings);
  const planning::Plan& plan = remote.plan;
  Answer answer = {
      {plan.summary, true, remote.cached, remote.profile, plan.prediction, plan.cut_short}};
  if (remote.takes_reports && settings_.own.reports_usage) {
    answer.usage = {.profile = remote.profile_name,
                    .version = remote.profile_version,
                    .bottleneck = plan.bottleneck,
                    .predicted_s = plan.prediction.value_or(Prediction()).time_after_s,
                    .bytes_saved = static_cast<double>(plan.summary.remote_bytes_before -
                                                       plan.summary.remote_bytes_after)};
  }
  return answer;
}

void Solver::insist(std::span<const Transform> batch, int ranks, Index element_bytes,
                    Statistics& statistics) {
  Troubles troubles = 0;
  solve_alone({settings_.own.planner, batch, ranks, element_bytes, {}}, troubles, statistics, {});
}

Solver::Answer Solver::solve_alone(const planning::RemoteQuery& query, Troubles& troubles,
                                   Statistics& statistics, planning::Counts counts) {
  const double start = seconds_now();
  PlanningOptions options = query.options;
  const bool wants_daemon = settings_.has_planner && !options.cost && counts.empty();
  if (!wants_daemon && planning::ProfileChoice::parse(options.profile).is_named())
    refuse("profile '{}' is kept by a daemon, but no planner is set", options.profile);
  const bool is_kept = wants_daemon || (options.budget && !options.cost);
  std::array<std::string, 2> hashes;  // By whether ops have a price.
  for (const bool priced : {true, false}) {
    if (!is_kept) break;
    const std::string& hash = hashes[priced ? 1 : 0] = hash_of(query, counts, priced);
    const auto settled = settled_.find(hash);
    const Answer* const known = settled != settled_.end() ? &settled->second : recent_.find(hash);
    if (known == nullptr) continue;
    Answer again = *known;
    again.solution.cached = true;
    return again;
  }

  std::optional<Answer> answer = wants_daemon ? ask(query, troubles, statistics) : std::nullopt;
  if (!answer) {
    if (options.budget) options.budget = std::max(*options.budget - (seconds_now() - start), 0.0);
    planning::EmbeddedPlan embedded = planning::plan_embedded(
        query.batch, query.ranks, query.element_bytes, options, std::move(counts));
    print_new(embedded.warnings);
    answer = {{.summary = std::move(embedded.plan.summary),
               .prediction = embedded.plan.prediction,
               .cut_short = embedded.plan.cut_short}};
  }
  const Solution& solution = answer->solution;
  const bool priced = !solution.from_daemon || options.topology || !solution.profile.empty();
  if (is_kept && !is_steady(options)) {
    settled_.emplace(hashes[priced ? 1 : 0], *answer);
  } else if (solution.from_daemon) {
    recent_.insert(hashes[priced ? 1 : 0], *answer);
  }
  return std::move(*answer);
}

Solution Solver::solve(std::span<const Transform> batch, Index element_bytes,
                       const PlanningOptions& options, Troubles troubles, Statistics& statistics,
                       planning::Counts counts) {
  if (needs_hosts(options) && !hosts_) hosts_ = communicator_.gather(settings_.own.host);

  std::string bytes;
  std::shared_ptr<Meter> own_meter;
  together(communicator_, [&] {
    if (communicator_.rank() != 0) return;
    const Stopwatch stopwatch(recorded_planning());
    const double start = seconds_now();
    Answer answer;
    const std::optional<Error> error = attempt([&] {
      answer = solve_alone(
          {settings_.own.planner, batch, communicator_.size(), element_bytes, with_hosts(options)},
          troubles, statistics, std::move(counts));
      if (!answer.usage) return;
      answer.usage->planning_s = seconds_now() - start;
      answer.solution.meter = own_meter = std::make_shared<Meter>();
      if (!report_) report_.emplace(settings_.own.planner);
      report_->add(std::move(*answer.usage), own_meter);
    });
    bytes = encode_answer(std::move(answer.solution), troubles, error);
  });
  communicator_.broadcast(bytes, 0);
  Solution solution;
  together(communicator_, [&] { solution = decode_answer(bytes, settings_.own.planner); });
  if (own_meter) solution.meter = std::move(own_meter);
  return solution;
}

}  // namespace relayout::runtime
