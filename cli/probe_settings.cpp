// Good values for the variables by which a site describes its network.

#include <cstdlib>

#include "base/quantity.hpp"
#include "cli/all_to_all.hpp"
#include "cli/probe.hpp"
#include "cli/summary.hpp"
#include "runtime/session/for_bindings.hpp"

namespace relayout::cli {
namespace {

Context context_merging(Index bytes) {
  setenv("RELAYOUT_MERGE", std::to_string(bytes).c_str(), 1);
  return context_for_timing();
}

/// The largest of some sizes at which parcels are faster, or 0.
Index find_merging_size(const detail::Network& network, Context& merging) {
  constexpr double kSecondsPerWay = 0.1;
  // Then the links are full, and fewer messages cannot help.
  constexpr double kLongCall = 0.05;
  Context apart = context_merging(0);
  Index best = 0;
  for (Index bytes = 256; bytes <= network.merge_bytes && bytes <= 16 * std::max<Index>(best, 64);
       bytes *= 2) {
    AllToAll exchange(bytes);
    const std::array ways = {exchange.by_plan(merging, false), exchange.by_plan(apart, false)};
    const std::vector<double> seconds = exchange.race(ways, kSecondsPerWay);
    if (seconds[0] < seconds[1]) best = bytes;
    if (seconds[0] > kLongCall || seconds[0] > 1.1 * seconds[1]) break;
  }
  return best;
}

}  // namespace

void advise_settings(const Job& job) {
  for (const char* const name : {"RELAYOUT_DIRECT", "RELAYOUT_EAGER_LIMIT"}) unsetenv(name);
  Context merging = context_merging(Index{64} << 10);
  const detail::Network network = detail::network_of(merging);
  if (network.hosts == 1) return;
  const auto advise = [&](const char* name, Index value, const std::string& reason) {
    if (job.rank() == 0)
      fmt::print(stderr, "probe: export {:<27} # {}\n", fmt::format("{}={}", name, value), reason);
  };
  advise("RELAYOUT_DIRECT", network.is_quick ? 1 : 0,
         fmt::format("a round trip takes {}", format_seconds(network.round_trip)));
  advise("RELAYOUT_EAGER_LIMIT", network.eager_limit, "MPI sends so much without asking first");
  if (network.merge_bytes > 0) {
    advise("RELAYOUT_MERGE", find_merging_size(network, merging),
           fmt::format("timed with up to {} ranks on a host", network.most_host_ranks));
  }
  advise("RELAYOUT_RECEIVES", network.host_receives,
         "not measured, as a card with too many may abort the job");
}

}  // namespace relayout::cli
