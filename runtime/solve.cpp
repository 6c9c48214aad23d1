#include "runtime/solve.hpp"

#include <cstdio>
#include <mutex>
#include <set>

#include "planning/fail.hpp"
#include "runtime/client_module.hpp"

namespace relayout::runtime {
namespace {

using Outcome = planning::RemoteAnswer::Outcome;

/// What holds for the whole process, which may have many contexts.
class Notes {
 public:
  /// Returns whether the note is new.
  bool add(const std::string& note) {
    const std::lock_guard lock(mutex_);
    return notes_.insert(note).second;
  }
  bool has(const std::string& note) {
    const std::lock_guard lock(mutex_);
    return notes_.contains(note);
  }

 private:
  std::mutex mutex_;
  std::set<std::string> notes_;
};

Notes& notes() {
  static Notes instance;
  return instance;
}

void warn_once(const std::string& topic, const std::string& text) {
  if (notes().add(topic)) std::fprintf(stderr, "relayout: warning: %s\n", text.c_str());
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
  bool daemon_lost;
  bool failed;
};

template <class T>
void append(std::string& bytes, std::span<const T> values) {
  bytes.append(reinterpret_cast<const char*>(values.data()), values.size_bytes());
}

}  // namespace

bool Solver::knows_daemon_lost() const {
  return settings_.has_planner && notes().has("lost " + settings_.planner);
}

Solution Solver::solve_alone(std::span<const Transform> batch, Index element_bytes,
                             const PlanOptions& options, bool& daemon_lost,
                             Statistics& statistics) const {
  const bool wants_daemon = settings_.has_planner && !options.cost;
  if (!wants_daemon && !options.profile.empty()) {
    refuse("profile '{}' is kept by a daemon, but no planner is set", options.profile);
  }
  // A strict context has nothing to fall back on, so it always asks.
  if (wants_daemon && (!daemon_lost || settings_.strict)) {
    ++statistics.planner_calls;
    planning::RemoteAnswer answer =
        ask_daemon({settings_.planner, batch, communicator_.size(), element_bytes, options});
    if (answer.outcome == Outcome::answered) {
      for (const std::string& warning : answer.warnings) warn_once(warning, warning);
      return {std::move(answer.plan.summary), true, answer.cached, answer.profile};
    }
    const std::string problem =
        fmt::format("no plan from the planner at {}: {}", settings_.planner, answer.why);
    if (settings_.strict) fail(ErrorCode::planner_unavailable, "{} (strict mode is on)", problem);
    daemon_lost = answer.outcome == Outcome::lost;
    warn_once(fmt::format("{} {}", daemon_lost ? "lost" : "refused", settings_.planner),
              fmt::format("{}. Planning in-process{}, without {}", problem,
                          daemon_lost ? " from now on" : "", planning::lost_with_daemon(options)));
  }
  planning::EmbeddedPlan embedded =
      planning::plan_embedded(batch, communicator_.size(), element_bytes, options);
  for (const std::string& warning : embedded.warnings) warn_once(warning, warning);
  return {std::move(embedded.plan.summary), false, false, {}};
}

Solution Solver::solve(std::span<const Transform> batch, Index element_bytes,
                       const PlanOptions& options, bool daemon_lost, Statistics& statistics) {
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
      solution = solve_alone(batch, element_bytes, complete, daemon_lost, statistics);
    });
    const Header header = {summary.total_bytes,
                           summary.remote_bytes_before,
                           summary.remote_bytes_after,
                           summary.cost_before,
                           summary.cost_after,
                           solution.from_daemon,
                           solution.cached,
                           daemon_lost,
                           error.has_value()};
    append(bytes, std::span(&header, 1));
    append<int>(bytes, summary.relabeling);
    bytes +=
        error ? static_cast<char>(error->code()) + std::string(error->what()) : solution.profile;
  }
  communicator_.broadcast(bytes, 0);

  Header header = {};
  std::memcpy(&header, bytes.data(), sizeof(header));
  if (header.daemon_lost) notes().add("lost " + settings_.planner);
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
