#include "runtime/schedule/share.hpp"

#include "planning/layout/index_list.hpp"

namespace relayout::runtime {

Share::Share(Layout layout, int rank, Index element_bytes, planning::Zone zone, Cells cells,
             planning::RimPart part)
    : layout_(std::move(layout)),
      rank_(rank),
      element_bytes_(element_bytes),
      owned_(layout_.distribution(), rank),
      is_joined_(cells == Cells::joined) {
  const int axes = layout_.distribution().axis_count();
  const bool has_halo = layout_.distribution().halo.any();
  if (has_halo) with_halo_.resize(owned_.cells.size() * axes);
  planning::Holdings parts;
  for (size_t cell = 0; cell < owned_.cells.size(); ++cell) {
    // It may wrap around for a layout that no plan would take.
    std::uint64_t elements = has_halo ? 0 : 1;
    for (int d = 0; d < axes && !has_halo; ++d) elements *= local_range(cell, d).size();
    parts.clear();
    if (has_halo) append_holdings(layout_, owned_.cells[cell], rank_, zone, parts, part);
    for (const planning::Holding& held : parts) {
      elements += held.region.volume();
      for (int d = 0; d < axes; ++d) {
        const planning::HeldAxis axis(layout_, held, d);
        const Range own = {axis.local(axis.range.begin), axis.local(axis.range.end)};
        Range& all = with_halo_[cell * axes + d];
        all = all.empty() ? own : Range{std::min(all.begin, own.begin), std::max(all.end, own.end)};
      }
    }
    element_count_ = static_cast<Index>(element_count_ + elements);
  }
}

Range Share::local_range(size_t cell, int d) const {
  if (!with_halo_.empty()) return with_halo_[cell * layout_.distribution().axis_count() + d];
  const auto& list = layout_.distribution().list;
  return list && list->axis == d ? Range{0, list->length(rank_)}
                                 : planning::window(layout_, d).local_range(owned_.cells[cell][d]);
}

Index Share::origin(int d, int cls) const {
  const int place = is_joined_ ? owned_.place(d, cls) : -1;
  return place >= 0 && place < std::ssize(owned_.classes[d]) ? owned_.classes[d][place].origin : 0;
}

Index Share::memory_bytes() const {
  return std::ssize(owned_.cells) * Index{sizeof(planning::Cell)} +
         std::ssize(with_halo_) * Index{sizeof(Range)} + layout_.distribution().memory_bytes();
}

}  // namespace relayout::runtime
