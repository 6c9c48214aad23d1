#include <costa/grid2grid/ranks_reordering.hpp>

#include "base/lru.hpp"
#include "bindings/costa/grid.hpp"
#include "planning/layout/distribution.hpp"

namespace costa {
inline namespace on_relayout {

using detail::Access;
using relayout::planning::hash_layout;

namespace {

constexpr size_t kRemembered = 32;

struct Answer {
  std::vector<relayout::Transform> batch;
  std::vector<int> labels;
};

std::vector<relayout::Transform> batch_of(const comm_volume& volume) {
  std::vector<relayout::Transform> batch;
  for (const auto& [fixed, reordered, trans] : Access::members(volume))
    batch.push_back(detail::transform_of(Access::layout(fixed), Access::layout(reordered), trans));
  return batch;
}

std::vector<int> labels_for(std::vector<relayout::Transform> batch, int ranks) {
  static std::mutex mutex;
  static relayout::Lru<std::uint64_t, Answer> answers(INT64_MAX, kRemembered);
  std::uint64_t hash = ranks;
  for (const relayout::Transform& member : batch) {
    hash = hash_layout(hash_layout(hash, member.source), member.target);
    hash = relayout::mix(hash, static_cast<int>(member.op));
  }
  const std::lock_guard lock(mutex);
  const Answer* const known = answers.find(hash);
  if (known != nullptr && std::ssize(known->labels) == ranks && known->batch == batch)
    return known->labels;
  const std::vector<int> rank_of_label = relayout::find_relabeling(batch, ranks, 1).relabeling;
  std::vector<int> labels(ranks);
  for (int label = 0; label < ranks; ++label) labels[rank_of_label[label]] = label;
  return answers.insert(hash, {std::move(batch), std::move(labels)}).labels;
}

}  // namespace

comm_volume communication_volume(const assigned_grid2D& from, const assigned_grid2D& to,
                                 char trans) {
  // As many elements go one way as the other, so the grid to be reordered can be the target.
  const bool reversed = Access::has_data(to) && !Access::has_data(from);
  comm_volume volume;
  Access::members(volume).push_back({reversed ? to : from, reversed ? from : to, trans});
  return volume;
}

std::size_t comm_volume::total_volume() const {
  const std::vector<relayout::Transform> batch = batch_of(*this);
  int ranks = 1;
  for (const relayout::Transform& member : batch)
    ranks = std::max({ranks, member.source.rank_count(), member.target.rank_count()});
  return relayout::find_relabeling(batch, ranks, 1, {}).remote_bytes_before;
}

std::vector<int> optimal_reordering(const comm_volume& volume, int ranks, bool& reordered) {
  std::vector<int> labels = labels_for(batch_of(volume), ranks);
  reordered = !std::ranges::is_sorted(labels);
  return labels;
}

}  // namespace on_relayout
}  // namespace costa
