#include "runtime/schedule/orientation.hpp"

#include "planning/layout/index_list.hpp"

namespace relayout::runtime {
namespace {

/// True if no cell has more than one index of it, so that no rank has voted on it.
bool is_flat(const Layout& layout, int d) {
  const planning::Distribution& distribution = layout.distribution();
  const planning::Window window = planning::window(layout, d);
  if (distribution.list && distribution.list->axis == d) return false;
  return window.size <= 1 || (!distribution.is_fine() && window.axis->longest() <= 1 &&
                              window.axis->classes() >= window.axis->extent());
}

/// Sorts the axes by how many others each is slower than. Votes that contradict give an order too.
Permutation order_of(const Layout& layout, std::uint64_t votes) {
  const int count = layout.distribution().axis_count();
  std::array<int, kMaxAxes> slower = {};
  for (int later = 0; later < count; ++later) {
    if (is_flat(layout, later)) {
      slower[later] = kMaxAxes;
      continue;
    }
    for (int earlier = 0; earlier < later; ++earlier) {
      if (slower[earlier] < kMaxAxes)
        ++slower[(votes & pair_bit(earlier, later)) != 0 ? earlier : later];
    }
  }
  Permutation order = planning::kUnpermuted;
  std::fill(slower.begin() + count, slower.end(), kMaxAxes + 1);
  std::ranges::sort(
      order, [&](int a, int b) { return std::pair(slower[a], a) < std::pair(slower[b], b); });
  return order;
}

/// The axis along which a matrix is stored: by rows only if no rank has it by columns.
int along(std::uint64_t votes) { return (votes & 3) == 1U << kCols ? kCols : kRows; }

}  // namespace

int order_bits(int axis_count) { return std::max(2, axis_count * (axis_count - 1) / 2); }

Orientation orientation_of(const Layout& source, std::optional<std::uint64_t> source_votes,
                           const Layout& target, std::uint64_t target_votes,
                           const Permutation& axes) {
  Orientation result = {.alpha_is_zero = !source_votes};
  if (target.distribution().axis_count() == 2) {
    result.target_along = along(target_votes);
    result.source_along = source_votes ? axes[along(*source_votes)] : result.target_along;
    return result;
  }
  result.axes = result.source_order = result.target_order = order_of(target, target_votes);
  if (!source_votes) return result;
  result.source_order = order_of(source, *source_votes);
  for (int& axis : result.source_order)
    axis = static_cast<int>(std::ranges::find(axes, axis) - axes.begin());
  if (result.source_order[0] == result.target_order[0]) return result;
  result.source_along = kCols;
  const auto fastest = std::ranges::find(result.axes, result.source_order[0]);
  std::rotate(result.axes.begin() + 1, fastest, fastest + 1);
  return result;
}

}  // namespace relayout::runtime
