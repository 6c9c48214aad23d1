#include <numeric>

#include "cli/admin.hpp"
#include "cli/ask.hpp"
#include "cli/report.hpp"
#include "planner_service/kept_clients.hpp"
#include "planning/loads.hpp"
#include "planning/quantity.hpp"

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
  const Index element_bytes = question.element_bytes();
  if (const std::string address = planner_address(flags); !address.empty()) {
    planning::RemoteAnswer remote =
        service::ask({address, question.batch, question.ranks, element_bytes, options});
    if (remote.outcome == planning::RemoteAnswer::Outcome::answered) {
      for (const std::string& warning : remote.warnings) warn(warning);
      return {std::move(remote.plan.summary),
              true,
              remote.cached,
              remote.profile,
              options.topology || !remote.profile.empty(),
              remote.plan.prediction};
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
  return {std::move(embedded.plan.summary), false, false, {}, options.topology != nullptr,
          embedded.plan.prediction};
}

/// The topology that priced the plan, if one did. `profile` is "name (version n)".
std::optional<Topology> topology_of(const Flags& flags, const PlanOptions& options,
                                    std::string_view profile) {
  if (options.topology) return *options.topology;
  if (profile.empty()) return std::nullopt;
  v1::GetTopologyRequest request;
  request.set_name(std::string(formats::take_until(profile, " ")));
  formats::take_until(profile, " ");
  request.set_version(planning::parse_integer(formats::take_until(profile, ")")).value_or(0));
  return service::decode(connect(flags).call(request).topology());
}

/// Plans are shared between jobs on different hosts, so the names are worked out here.
std::vector<LinkLoad> link_loads(const Flags& flags, const formats::Question& question,
                                 const Answer& answer) {
  const PlanOptions& options = question.options;
  std::optional<planning::Network> network;
  if (const std::optional<Topology> topology = topology_of(flags, options, answer.profile))
    network = planning::place(*topology, options.hosts, question.ranks).network;
  planning::Request request =
      planning::make_request(question.batch, question.ranks, question.element_bytes(),
                             options.relabel, std::move(network));
  request.assume_fabric(options.hosts);
  if (!request.fabric) return {};
  const std::vector<planning::Overlay> overlays = planning::make_overlays(request);
  std::vector<std::vector<int>> both(2, answer.summary.relabeling);
  std::iota(both[0].begin(), both[0].end(), 0);
  const auto loads = planning::loads_under(both, {request, overlays}, *request.fabric, {});
  const std::array all = {loads[0].all(), loads[1].all()};
  std::vector<LinkLoad> links;
  for (size_t n = 0; n < all[0].size(); ++n) {
    if (all[0][n].seconds + all[1][n].seconds > 0)
      links.push_back(
          {planning::lower_case(loads[0].name(all[0][n])), all[0][n].seconds, all[1][n].seconds});
  }
  std::ranges::stable_sort(links, std::greater(), &LinkLoad::after_s);
  return links;
}

}  // namespace

int plan(const Flags& flags) {
  const formats::Question question = read_question(flags, flags.ranks);
  Answer answer = answer_for(flags, question);
  try {
    if (answer.prediction) answer.links = link_loads(flags, question, answer);
  } catch (const Error& error) {
    warn(fmt::format("the links cannot be named: {}", error.what()));
  }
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
