#include "base/environment.hpp"
#include "base/quantity.hpp"
#include "cli/admin.hpp"
#include "cli/ask.hpp"
#include "cli/report.hpp"
#include "planner_service/kept_clients.hpp"
#include "planning/relabeling/prices.hpp"

namespace relayout::cli {
namespace {

bool is_strict(const Flags& flags) {
  return flags.strict || switch_variable("RELAYOUT_STRICT").value_or(false);
}

std::vector<LinkLoad> link_loads(const planning::Problem& problem, const planning::Plan& plan) {
  if (!problem.fabric) return {};
  const planning::Prices prices =
      planning::price({problem, plan.overlays}, {plan.summary.relabeling});
  const std::array all = {prices.before.loads.all(), prices.best.loads.all()};
  std::vector<LinkLoad> links;
  for (size_t n = 0; n < all[0].size(); ++n) {
    if (all[0][n].seconds + all[1][n].seconds > 0)
      links.push_back({prices.before.loads.name(all[0][n]), all[0][n].seconds, all[1][n].seconds});
  }
  std::ranges::stable_sort(links, std::greater(), &LinkLoad::after_s);
  return links;
}

/// A daemon shares its plans between jobs on different hosts, so the names are worked out here.
std::vector<LinkLoad> link_loads(const Flags& flags, const formats::Question& question,
                                 const planning::RemoteAnswer& remote) try {
  if (!remote.plan.prediction) return {};
  PlanningOptions options = question.options;
  if (!remote.profile_name.empty()) {
    v1::GetTopologyRequest request;
    request.set_name(remote.profile_name);
    request.set_version(remote.profile_version);
    options.topology =
        std::make_shared<Topology>(service::decode(connect(flags).call(request).topology()));
    options.profile.clear();
  }
  std::vector<std::string> told_already;
  return link_loads(planning::embedded_problem(question.batch, question.ranks,
                                               question.element_bytes(), options, told_already),
                    remote.plan);
} catch (const Error& error) {
  warn(fmt::format("the links cannot be named: {}", error.what()));
  return {};
}

Summary summary_of(const planning::Plan& plan) {
  Summary summary = {plan.summary, plan.prediction};
  summary.cut_short = plan.cut_short;
  return summary;
}

Answer answer_for(const Flags& flags, const formats::Question& question) {
  const PlanningOptions& options = question.options;
  const Index element_bytes = question.element_bytes();
  const bool names_profile = planning::ProfileChoice::parse(options.profile).is_named();
  if (const std::string address = planner_address(flags); !address.empty()) {
    const planning::RemoteAnswer remote =
        service::ask({address, question.batch, question.ranks, element_bytes, options});
    if (remote.outcome == planning::RemoteAnswer::Outcome::answered) {
      for (const std::string& warning : remote.warnings) warn(warning);
      Summary summary = summary_of(remote.plan);
      summary.from_daemon = true;
      summary.cached = remote.cached;
      summary.profile = remote.profile;
      return {.summary = std::move(summary),
              .in_seconds = options.topology || !remote.profile.empty(),
              .links = link_loads(flags, question, remote)};
    }
    const std::string problem =
        fmt::format("no plan from the planner at {}: {}", address, remote.why);
    // No job depends on this command, so a plan without the profile that was named is of no use.
    if (is_strict(flags) || names_profile) fail(ErrorCode::planner_unavailable, "{}", problem);
    warn(fmt::format("{}. Planning in-process, without {}", problem,
                     planning::lost_with_daemon(options)));
  } else if (names_profile) {
    refuse("--profile needs a daemon; start relayoutd, give --planner, or set RELAYOUT_PLANNER");
  }
  const planning::EmbeddedPlan embedded =
      planning::plan_embedded(question.batch, question.ranks, element_bytes, options);
  for (const std::string& warning : embedded.warnings) warn(warning);
  return {.summary = summary_of(embedded.plan),
          .in_seconds = options.topology != nullptr,
          .links = link_loads(embedded.problem, embedded.plan)};
}

}  // namespace

int plan(const Flags& flags) {
  const formats::Question question = read_question(flags, flags.ranks);
  const Answer answer = answer_for(flags, question);
  Output output;
  add_answer(output, answer, planner_address(flags));
  if (!flags.report.empty()) {
    formats::write_text(flags.report, report_page(flags, question, answer));
    output.line("report", flags.report);
  }
  output.print(flags.json);
  return 0;
}

}  // namespace relayout::cli
