#include "runtime/binding/solid_ranges.hpp"

namespace relayout::runtime {
namespace {

/// No system has smaller pages, so a shorter gap leaves none out.
constexpr Index kLeastPage = 4096;

/// Calls `visit(range)` for each repeat of a range along the patch's axes from `order[level]` down
/// to `order[last]`.
template <class Visit>
void repeat(const Patch& patch, const planning::Permutation& order, int level, int last,
            Range range, Visit visit) {
  if (level < last) return visit(range);
  const Index step = std::abs(patch.stride[order[level]]);
  for (Index n = 0; n < patch.local[order[level]].size(); ++n)
    repeat(patch, order, level - 1, last, {range.begin + n * step, range.end + n * step}, visit);
}

void add_patch(const Patch& patch, Index element_bytes, NewPages& pages) {
  const planning::Permutation order = patch.order();
  Index solid = element_bytes;
  int level = 0;
  for (; level < patch.axes; ++level) {
    const Index step = std::abs(patch.stride[order[level]]);
    const Index count = patch.local[order[level]].size();
    if (count > 1 && step - solid >= kLeastPage) break;
    solid += (count - 1) * step;
  }
  if (solid < NewPages::kLeastBytes) return;
  const Index first = patch.bounds(element_bytes).begin;
  repeat(patch, order, patch.axes - 1, level, {first, first + solid},
         [&](Range range) { pages.add(range); });
}

}  // namespace

void add_solid_ranges(const Storage& storage, NewPages& pages) {
  if (!pages.is_wanted()) return;
  // A patch has holes of its own then.
  if (storage.share().is_joined() && !storage.is_scattered() && !storage.owned().fill_their_array())
    return;
  if (storage.layout().distribution().halo.any() && planning::has_window(storage.layout())) return;
  Range all = {std::numeric_limits<Index>::max(), 0};
  Index bytes = 0;
  for (const Patch& patch : storage.patches()) {
    if (patch.empty()) continue;
    const Range bounds = patch.bounds(storage.element_bytes());
    all = {std::min(all.begin, bounds.begin), std::max(all.end, bounds.end)};
    bytes += patch.elements() * storage.element_bytes();
  }
  if (bytes < NewPages::kLeastBytes) return;
  if (all.size() >= bytes && all.size() - bytes < kLeastPage) return pages.add(all);
  for (const Patch& patch : storage.patches()) {
    if (!patch.empty()) add_patch(patch, storage.element_bytes(), pages);
  }
}

}  // namespace relayout::runtime
