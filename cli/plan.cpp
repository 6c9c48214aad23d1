#include "cli/ask.hpp"
#include "cli/report.hpp"
#include "planner_service/kept_clients.hpp"

namespace relayout::cli {
namespace {

bool is_strict(const Flags& flags) {
  const char* variable = std::getenv("RELAYOUT_STRICT");
  if (flags.strict || variable == nullptr || *variable == '\0') return flags.strict;
  const std::optional<bool> strict = planning::parse_switch(variable);
  if (!strict) refuse("RELAYOUT_STRICT is '{}'; it must be 0 or 1", variable);
  return *strict;
}

Answer answer_for(const Flags& flags, const formats::Question& question) {
  const PlanOptions& options = question.options;
  const Index element_bytes = formats::bytes_of(question.type);
  if (const std::string address = planner_address(flags); !address.empty()) {
    planning::RemoteAnswer remote =
        service::ask({address, question.batch, question.ranks, element_bytes, options});
    if (remote.outcome == planning::RemoteAnswer::Outcome::answered) {
      for (const std::string& warning : remote.warnings) warn(warning);
      return {std::move(remote.plan.summary), true, remote.cached, remote.profile,
              options.topology || !remote.profile.empty()};
    }
    const std::string problem =
        fmt::format("no plan from the planner at {}: {}", address, remote.why);
    // No job depends on this command, so a plan without the profile that was named is of no use.
    if (is_strict(flags) || !options.profile.empty())
      fail(ErrorCode::planner_unavailable, "{}", problem);
    warn(fmt::format("{}. Planning in-process, without {}", problem,
                     planning::lost_with_daemon(options)));
  } else if (!options.profile.empty()) {
    refuse("--profile needs a daemon; give --planner, or set RELAYOUT_PLANNER");
  }
  planning::EmbeddedPlan embedded =
      planning::plan_embedded(question.batch, question.ranks, element_bytes, options);
  for (const std::string& warning : embedded.warnings) warn(warning);
  return {std::move(embedded.plan.summary), false, false, {}, options.topology != nullptr};
}

}  // namespace

int plan(const Flags& flags) {
  const formats::Question question = read_question(flags, flags.ranks);
  const Answer answer = answer_for(flags, question);
  Output output;
  add_answer(output, answer);
  if (!flags.report.empty()) {
    formats::write_text(flags.report, report_page(flags, question, answer));
    output.line("report", flags.report);
  }
  output.print(flags.json);
  return 0;
}

}  // namespace relayout::cli
