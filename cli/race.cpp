#include "base/fail.hpp"
#include "base/quantity.hpp"
#include "cli/all_to_all.hpp"
#include "cli/commands.hpp"
#include "cli/job.hpp"
#include "cli/summary.hpp"

namespace relayout::cli {
namespace {

constexpr double kSecondsPerWay = 0.3;
/// Of one of a rank's three arrays, for the sizes that nobody asked for.
constexpr Index kMostArrayBytes = Index{64} << 20;
/// MPI counts are int.
constexpr Index kMostPackageBytes = Index{1} << 30;

std::vector<Index> package_sizes(const Flags& flags, int ranks) {
  std::vector<Index> sizes;
  for (const std::string& text : flags.packages) {
    const Index bytes = sizes.emplace_back(parse_bytes(text).value_or(0));
    if (bytes < 8 || bytes > kMostPackageBytes)
      refuse("--package is '{}'; it must be a size from 8 bytes to 1 GiB", text);
  }
  for (Index bytes = 64; flags.packages.empty() && bytes * ranks <= kMostArrayBytes; bytes *= 8)
    sizes.push_back(bytes);
  return sizes;
}

}  // namespace

int race(const Flags& flags) {
  const Job job;
  return job.report_errors([&] {
    std::vector<Index> sizes;
    job.together([&] { sizes = package_sizes(flags, job.size()); });
    Context context = context_for_timing();
    const bool prints_lines = job.rank() == 0 && !flags.json;
    if (prints_lines) {
      fmt::print("An all-to-all on {} ranks, with every element checked.\n\n", job.size());
      fmt::print("{:>12}  {:>22}  {:>16}  {:>9}\n", "package", "pack and MPI_Alltoall",
                 "Relayout over it", "unchecked");
    }
    Output output;
    output["ranks"] = job.size();
    for (const Index bytes : sizes) {
      AllToAll exchange(bytes);
      const std::array ways = {exchange.by_hand(), exchange.by_plan(context, true),
                               exchange.by_plan(context, false)};
      const std::vector<double> seconds = exchange.race(ways, kSecondsPerWay);
      output["packages"].push_back({{"bytes", exchange.package_bytes()},
                                    {"by_hand_s", seconds[0]},
                                    {"checked_s", seconds[1]},
                                    {"unchecked_s", seconds[2]}});
      if (!prints_lines) continue;
      fmt::print("{:>12}  {:>22}  {:>16.2f}  {:>9.2f}\n", format_bytes(exchange.package_bytes()),
                 format_seconds(seconds[0]), seconds[1] / seconds[0], seconds[2] / seconds[0]);
      std::fflush(stdout);
    }
    if (job.rank() == 0 && flags.json) output.print(true);
    return 0;
  });
}

}  // namespace relayout::cli
