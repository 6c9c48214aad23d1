#include "base/environment.hpp"
#include "base/quantity.hpp"
#include "cli/admin.hpp"
#include "cli/ask.hpp"
#include "cli/report.hpp"
#include "planner_service/kept_clients.hpp"
#include "planning/relabeling/loads.hpp"

namespace relayout::cli {
namespace {

bool is_strict(const Flags& flags) {
  return flags.strict || switch_variable("RELAYOUT_STRICT").value_or(false);
}

std::vector<LinkLoad> link_loads(const planning::Problem& problem, const planning::Plan& plan) {
  if (!problem.fabric) return {};
  const std::vector<planning::Loads> loads = planning::loads_before_and_after(
      plan.summary.relabeling, {problem, plan.overlays}, *problem.fabric, {});
  const std::array all = {loads.front().all(), loads.back().all()};
  std::vector<LinkLoad> links;
  for (size_t n = 0; n < all[0].size(); ++n) {
    if (all[0][n].seconds + all[1][n].seconds > 0)
      links.push_back({loads.front().name(all[0][n]), all[0][n].seconds, all[1][n].seconds});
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

Answer answer_for(const Flags& flags, const formats::Question& question) {
  const PlanningOptions& options = question.options;
  const Index element_bytes = question.element_bytes();
  if (const std::string address = planner_address(flags); !address.empty()) {
    const planning::RemoteAnswer remote =
        service::ask({address, question.batch, question.ranks, element_bytes, options});
    if (remote.outcome == planning::RemoteAnswer::Outcome::answered) {
      for (const std::string& warning : remote.warnings) warn(warning);
      return {.summary = {remote.plan.summary, remote.plan.prediction, true, remote.cached,
                          remote.profile},
              .in_seconds = options.topology || !remote.profile.empty(),
              .links = link_loads(flags, question, remote)};
    }
    const std::string problem =
        fmt::format("no plan from the planner at {}: {}", address, remote.why);
    // No job depends on this command, so a plan without the profile that was named is of no use.
    if (is_strict(flags) || !options.profile.empty())
      fail(ErrorCode::planner_unavailable, "{}", problem);
    warn(fmt::format("{}. Planning in-process, without {}", problem,
                     planning::lost_with_daemon(options)));
  } else if (!options.profile.empty()) {
    refuse("--profile needs a daemon; start relayoutd, give --planner, or set RELAYOUT_PLANNER");
  }
  const planning::EmbeddedPlan embedded =
      planning::plan_embedded(question.batch, question.ranks, element_bytes, options);
  for (const std::string& warning : embedded.warnings) warn(warning);
  return {.summary = {embedded.plan.summary, embedded.plan.prediction},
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
