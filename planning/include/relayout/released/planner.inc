// Released beside `find_relabeling`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
struct PlanOptions : PlanningOptions {
  PlanOptions(Relabel method = Relabel::none) : PlanningOptions{method} {}
};

template <>
inline constexpr std::tuple released::kFields<PlanOptions> = {
    &PlanOptions::relabel, &PlanOptions::topology, &PlanOptions::profile, &PlanOptions::hosts,
    &PlanOptions::cost};
template <>
inline constexpr std::tuple released::kFields<Summary> = {
    &Summary::relabeling,         &Summary::total_bytes, &Summary::remote_bytes_before,
    &Summary::remote_bytes_after, &Summary::cost_before, &Summary::cost_after};

template <std::same_as<Relabel> Method>
Summary find_relabeling(std::span<const Transform> batch, int ranks, Index element_bytes,
                        Method method) {
  return find_relabeling(batch, ranks, element_bytes, PlanningOptions{method});
}

struct TimedSummary {
  PlanSummary summary;
  std::optional<Prediction> prediction;
};

inline TimedSummary find_timed_relabeling(std::span<const Transform> batch, int ranks,
                                          Index element_bytes,
                                          const PlanOptions& options = Relabel::fastest) {
  const Summary found = find_relabeling(batch, ranks, element_bytes, options);
  return {found, found.times};
}
#endif
