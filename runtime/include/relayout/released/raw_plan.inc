// Released members of `RawPlan`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
const std::vector<int>& relabeling() const { return summary().relabeling; }
std::optional<Prediction> prediction() const { return summary().times; }
Provenance provenance() const {
  return {summary().from_daemon, summary().cached, summary().profile};
}
int label() const { return summary().label; }
Index bytes_to_send() const { return summary().bytes_to_send; }
Index memory_bytes() const { return held_bytes(); }

void execute(std::span<const RawOperands> batch) const {
  execute(batch.size(), [&](std::size_t n) -> const RawOperands& { return batch[n]; });
}
void execute_unchecked(std::size_t count, const Members& members) const {
  run(count, members, false);
}
[[nodiscard]] Request start_unchecked(std::size_t count, const Members& members) const {
  return begin(count, members, false);
}

/// For the C API's `relayout_plan_set_checked`.
void set_checked(bool checked) { checked_ = checked; }
#endif
