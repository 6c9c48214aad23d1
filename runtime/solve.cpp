#include "runtime/solve.hpp"

#include <cstdio>
#include <map>
#include <mutex>

#include "planning/fail.hpp"
#include "runtime/client_module.hpp"

namespace relayout::runtime {
namespace {

using Outcome = planning::RemoteAnswer::Outcome;

constexpr Troubles kLost = 1;
constexpr Troubles kRefused = 2;

/// What holds for the whole process, which may have many contexts. Adds bits to a topic, and
/// returns those that it had.
Troubles note(const std::string& topic, Troubles added) {
  static std::mutex mutex;
  static std::map<std::string, Troubles> notes;
  const std::lock_guard lock(mutex);
  return std::exchange(notes[topic], notes[topic] | added);
}

void warn(const std::string& text) {
  std::fprintf(stderr, "relayout: warning: %s\n", text.c_str());
}

void warn_once(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    if (note(warning, 1) == 0) warn(warning);
  }
}

/// All of a solution that has a fixed size.
struct Header {
  Index total_bytes;
  Index remote_bytes_before;
  Index remote_bytes_after;
  double cost_before;
  double cost_after;
  bool from_daemon;
  bool cached;
  Troubles troubles;
  bool failed;
};

template <class T>
void append(std::string& bytes, std::span<const T> values) {
  bytes.append(reinterpret_cast<const char*>(values.data()), values.size_bytes());
}

}  // namespace

Troubles Solver::known_troubles() const { return note(settings_.planner, 0); }

Solution Solver::solve_alone(std::span<const Transform> batch, Index element_bytes,
                             const PlanOptions& options, Troubles& troubles,
                             Statistics& statistics) const {
  const bool wants_daemon = settings_.has_planner && !options.cost;
  if (!wants_daemon && !options.profile.empty()) {
    refuse("profile '{}' is kept by a daemon, but no planner is set", options.profile);
  }
  // A strict context has nothing to fall back on, so it always asks.
  if (wants_daemon && ((troubles & kLost) == 0 || settings_.strict)) {
    ++statistics.planner_calls;
    planning::RemoteAnswer answer =
        ask_daemon({settings_.planner, batch, communicator_.size(), element_bytes, options});
    if (answer.outcome == Outcome::answered) {
      warn_once(answer.warnings);
      return {std::move(answer.plan.summary), true, answer.cached, answer.profile};
    }
    const std::string problem =
        fmt::format("no plan from the planner at {}: {}", settings_.planner, answer.why);
    if (settings_.strict) fail(ErrorCode::planner_unavailable, "{} (strict mode is on)", problem);
    const Troubles trouble = answer.outcome == Outcome::lost ? kLost : kRefused;
    if ((troubles & trouble) == 0) {
      warn(fmt::format("{}. Planning in-process{}, without {}", problem,
                       trouble == kLost ? " from now on" : "",
                       planning::lost_with_daemon(options)));
    }
    troubles |= trouble;
  }
  planning::EmbeddedPlan embedded =
      planning::plan_embedded(batch, communicator_.size(), element_bytes, options);
  warn_once(embedded.warnings);
  return {std::move(embedded.plan.summary), false, false, {}};
}

Solution Solver::solve(std::span<const Transform> batch, Index element_bytes,
                       const PlanOptions& options, Troubles troubles, Statistics& statistics) {
  // Without relabeling there is nothing for the default profile to decide.
  const bool needs_hosts =
      options.hosts.empty() && (options.topology || !options.profile.empty() ||
                                (settings_.has_planner && options.relabel != Relabel::none));
  if (needs_hosts && !hosts_) hosts_ = communicator_.gather(settings_.host);

  Solution solution;
  PlanSummary& summary = solution.summary;
  std::optional<Error> error;
  std::string bytes;
  if (communicator_.rank() == 0) {
    error = attempt([&] {
      PlanOptions complete = options;
      if (needs_hosts) complete.hosts = *hosts_;
      solution = solve_alone(batch, element_bytes, complete, troubles, statistics);
    });
    const Header header = {summary.total_bytes,
                           summary.remote_bytes_before,
                           summary.remote_bytes_after,
                           summary.cost_before,
                           summary.cost_after,
                           solution.from_daemon,
                           solution.cached,
                           troubles,
                           error.has_value()};
    append(bytes, std::span(&header, 1));
    append<int>(bytes, summary.relabeling);
    bytes +=
        error ? static_cast<char>(error->code()) + std::string(error->what()) : solution.profile;
  }
  communicator_.broadcast(bytes, 0);

  Header header = {};
  std::memcpy(&header, bytes.data(), sizeof(header));
  note(settings_.planner, header.troubles);
  if (header.failed)
    throw Error(static_cast<ErrorCode>(bytes[sizeof(header)]), bytes.substr(sizeof(header) + 1));
  std::vector<int> relabeling(communicator_.size());
  const size_t relabeling_bytes = std::span(relabeling).size_bytes();
  std::memcpy(relabeling.data(), &bytes[sizeof(header)], relabeling_bytes);
  return {{std::move(relabeling), header.total_bytes, header.remote_bytes_before,
           header.remote_bytes_after, header.cost_before, header.cost_after},
          header.from_daemon,
          header.cached,
          bytes.substr(sizeof(header) + relabeling_bytes)};
}

}  // namespace relayout::runtime
