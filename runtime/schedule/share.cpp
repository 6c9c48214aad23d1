#include "runtime/schedule/share.hpp"

#include "planning/layout/index_list.hpp"

namespace relayout::runtime {

Share::Share(Layout layout, int rank, Index element_bytes, planning::Zone zone, Cells cells)
    : layout_(std::move(layout)),
      rank_(rank),
      element_bytes_(element_bytes),
      owned_(layout_.distribution(), rank),
      is_joined_(cells == Cells::joined) {
  if (zone == planning::Zone::box || !layout_.distribution().halo.any() || owned_.cells.empty())
    return;
  planning::Holdings parts;
  append_holdings(layout_, owned_.cells[0], rank_, planning::Zone::both, parts);
  for (int d = 0; d < layout_.distribution().axis_count() && !parts.empty(); ++d) {
    const planning::HeldAxis first(layout_, parts.front(), d);
    const planning::HeldAxis last(layout_, parts.back(), d);
    with_rim_.push_back({first.local(first.range.begin), last.local(last.range.end)});
  }
}

Range Share::local_range(const planning::Cell& cell, int d) const {
  if (!with_rim_.empty()) return with_rim_[d];
  const auto& list = layout_.distribution().list;
  return list && list->axis == d ? Range{0, list->length(rank_)}
                                 : planning::window(layout_, d).local_range(cell[d]);
}

Index Share::origin(int d, int cls) const {
  const int place = is_joined_ ? owned_.place(d, cls) : -1;
  return place >= 0 && place < std::ssize(owned_.classes[d]) ? owned_.classes[d][place].origin : 0;
}

bool Share::empty() const {
  return std::ranges::all_of(owned_.cells, [&](const planning::Cell& cell) {
    for (int d = 0; d < layout_.distribution().axis_count(); ++d) {
      if (local_range(cell, d).empty()) return true;
    }
    return false;
  });
}

Index Share::memory_bytes() const {
  return std::ssize(owned_.cells) * Index{sizeof(planning::Cell)} +
         layout_.distribution().memory_bytes();
}

}  // namespace relayout::runtime
