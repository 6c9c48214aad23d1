#include "cli/summary.hpp"

#include <fmt/format.h>

#include "base/quantity.hpp"

namespace relayout::cli {
namespace {

std::string relabeling_text(const std::vector<int>& relabeling) {
  constexpr int kShown = 8;
  std::string moves;
  int moved = 0;
  for (int label = 0; label < std::ssize(relabeling); ++label) {
    if (relabeling[label] != label && moved++ < kShown)
      moves += fmt::format("{}{} -> {}", moves.empty() ? "" : ", ", label, relabeling[label]);
  }
  if (moved == 0) return "none: every label stays on its rank";
  return fmt::format("{} of {} labels move (label -> rank): {}{}", moved, relabeling.size(), moves,
                     moved > kShown ? ", ..." : "");
}

}  // namespace

void Output::print(bool as_json) const {
  if (as_json)
    return fmt::print("{}\n", json_.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
  size_t width = 0;
  for (const auto& [label, text] : lines_) width = std::max(width, label.size());
  for (const auto& [label, text] : lines_) fmt::print("{:{}}  {}\n", label, width, text);
}

std::string format_seconds(double seconds) {
  if (seconds >= 1) return fmt::format("{:.2f} s", seconds);
  return seconds >= 1e-3 ? fmt::format("{:.2f} ms", seconds * 1e3)
                         : fmt::format("{:.2f} us", seconds * 1e6);
}

std::string format_saving(double before, double after) {
  return fmt::format("{:.1f}%", before > 0 ? 100 * (before - after) / before : 0.0);
}

void add_prediction(Output& output, const std::optional<Prediction>& prediction) {
  if (!prediction) return;
  const auto [before, after, bound] = *prediction;
  output["time_before_s"] = before;
  output["time_after_s"] = after;
  output["time_bound_s"] = bound;
  output.line("time", fmt::format("{} before, {} after ({} saved)", format_seconds(before),
                                  format_seconds(after), format_saving(before, after)));
  output.line("bound", fmt::format("{}: no relabeling saves more than another {}",
                                   format_seconds(bound), format_saving(after, bound)));
}

void add_summary(Output& output, const PlanSummary& summary, bool in_seconds) {
  output["relabeling"] = summary.relabeling;
  output["total_bytes"] = summary.total_bytes;
  output["remote_bytes_before"] = summary.remote_bytes_before;
  output["remote_bytes_after"] = summary.remote_bytes_after;
  output["cost_before"] = summary.cost_before;
  output["cost_after"] = summary.cost_after;
  output.line("data", fmt::format("{} on {} ranks", format_bytes(summary.total_bytes),
                                  summary.relabeling.size()));
  output.line("relabeling", relabeling_text(summary.relabeling));
  output.line(
      "remote bytes",
      fmt::format("{} before, {} after ({} saved)", format_bytes(summary.remote_bytes_before),
                  format_bytes(summary.remote_bytes_after),
                  format_saving(static_cast<double>(summary.remote_bytes_before),
                                static_cast<double>(summary.remote_bytes_after))));
  if (!in_seconds) return;
  output.line("cost",
              fmt::format("{} before, {} after ({} saved), summed over all packages",
                          format_seconds(summary.cost_before), format_seconds(summary.cost_after),
                          format_saving(summary.cost_before, summary.cost_after)));
}

void add_answer(Output& output, const Answer& answer, const std::string& planner) {
  add_prediction(output, answer.summary.times);
  if (!answer.links.empty()) {
    const std::string before = std::ranges::max(answer.links, {}, &LinkLoad::before_s).name;
    output["busiest_before"] = before;
    output["busiest_after"] = answer.links.front().name;
    output.line("busiest link",
                fmt::format("{} before; {} after", before, answer.links.front().name));
  }
  add_summary(output, answer.summary, answer.in_seconds);
  output["planner"] = answer.summary.from_daemon ? "daemon" : "embedded";
  output["cached"] = answer.summary.cached;
  output.line("planner", !answer.summary.from_daemon ? "embedded"
                         : answer.summary.cached     ? "daemon, from its cache"
                                                     : "daemon, solved now");
  if (answer.summary.cut_short) {
    output["cut_short"] = true;
    output.line("search", "cut short by the budget");
  }
  output.line("asked", planner.empty() ? "no daemon, as none is named or found" : planner);
  if (answer.summary.profile.empty()) return;
  output["profile"] = answer.summary.profile;
  output.line("profile", answer.summary.profile);
}

}  // namespace relayout::cli
