#include "planning/tuning/levels.hpp"

#include <algorithm>
#include <vector>

namespace relayout::planning {

void merge_levels(std::span<double*> values, double error) {
  std::ranges::sort(values, {}, [](const double* value) { return *value; });
  // A group that is too wide is cut at its widest gap, so that no cut goes through a dense cluster.
  for (std::vector groups = {values}; !groups.empty();) {
    const std::span<double*> group = groups.back();
    groups.pop_back();
    if (group.empty()) continue;
    if (*group.back() <= *group.front() * (1 + error) * (1 + error)) {
      const double median = *group[group.size() / 2];
      for (double* const value : group) *value = median;
      continue;
    }
    size_t cut = 1;
    for (size_t n = 2; n < group.size(); ++n) {
      if (*group[n] * *group[cut - 1] > *group[cut] * *group[n - 1]) cut = n;
    }
    groups.insert(groups.end(), {group.first(cut), group.subspan(cut)});
  }
}

}  // namespace relayout::planning
