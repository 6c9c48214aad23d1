// `relayout usage`: what jobs have measured, against what each profile predicted.

#include "planner_service/usage.hpp"

#include "cli/admin.hpp"

namespace relayout::cli {
namespace {

/// Contention that the model leaves out, and the runtime's own work, stay within this factor.
constexpr double kUsualError = 2;

Json as_json(const v1::Executions& sums, std::optional<double> ratio) {
  return {{"executions", sums.count()},
          {"measured_s", sums.measured_s()},
          {"predicted_s", sums.predicted_s()},
          {"measured_over_predicted", ratio ? Json(*ratio) : Json()},
          {"planning_s", sums.planning_s()},
          {"bytes_saved", sums.bytes_saved()}};
}

std::string words_for(v1::Bottleneck bottleneck) {
  switch (bottleneck) {
    case v1::BOTTLENECK_SWITCH_LINK:
      return "between switches";
    case v1::BOTTLENECK_HOST_LINK:
      return "a host's link";
    case v1::BOTTLENECK_WITHIN_HOST:
      return "within a host";
    case v1::BOTTLENECK_RANK:
      return "a rank's work";
    default:
      return "no prediction";
  }
}

void add_bottleneck(Output& output, const v1::Executions& sums, bool has_profile) {
  std::string text =
      fmt::format("{} executions, {} measured", sums.count(), format_seconds(sums.measured_s()));
  if (const std::optional<double> ratio = service::measured_over_predicted(sums)) {
    text +=
        fmt::format(", {:.2f} times the predicted {}", *ratio, format_seconds(sums.predicted_s()));
    if (has_profile && *ratio > kUsualError) text += "  <- SLOWER than the profile says";
    if (has_profile && *ratio < 1 / kUsualError) text += "  <- FASTER than the profile says";
  }
  output.line("  " + words_for(sums.bottleneck()), text);
}

void add_profile(Output& output, const v1::ProfileUsage& totals) {
  const v1::Executions all = service::sum_of(totals);
  const std::string name = service::name_of(totals);
  const double hit_rate = static_cast<double>(totals.hits()) /
                          static_cast<double>(std::max<Index>(totals.requests(), 1));
  Json row = {{"name", name}, {"version", totals.version()}, {"jobs", totals.jobs()}};
  row.update(as_json(all, service::measured_over_predicted(totals)));
  row.update({{"requests", totals.requests()},
              {"hits", totals.hits()},
              {"hit_rate", hit_rate},
              {"saved_solving_s", totals.saved_solving_s()},
              {"used_unix_s", totals.used_unix_s()},
              {"by_busiest_link", Json::object()}});
  const bool has_profile = !totals.profile().empty();
  output.line(
      has_profile ? fmt::format("{}@{}", name, totals.version()) : name,
      fmt::format("{} jobs waited {} for plans, and relabeling saved them {}", totals.jobs(),
                  format_seconds(all.planning_s()), format_saved_bytes(all.bytes_saved())));
  output.line("  cache", fmt::format("{} hits in {} requests ({:.0f}%), which saved {} of solving",
                                     totals.hits(), totals.requests(), 100 * hit_rate,
                                     format_seconds(totals.saved_solving_s())));
  for (const v1::Executions& sums : totals.by_bottleneck()) {
    row["by_busiest_link"][service::name_of(sums.bottleneck())] =
        as_json(sums, service::measured_over_predicted(sums));
    add_bottleneck(output, sums, has_profile);
  }
  output["profiles"].push_back(std::move(row));
}

}  // namespace

int usage(const Flags& flags) {
  const v1::GetUsageResponse response = connect(flags).call(v1::GetUsageRequest());
  Output output;
  output["profiles"] = Json::array();
  for (const v1::ProfileUsage& totals : response.profiles()) add_profile(output, totals);
  if (response.profiles().empty()) output.line("usage", "none: no plan has been asked for");
  return finish(flags, output);
}

}  // namespace relayout::cli
