// A layout as files have it.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <functional>

#include "planning/layout/index_list.hpp"

namespace relayout {
namespace {

using planning::Axis;
using planning::Distribution;
using planning::Owners;

/// "2x3": a number for each axis.
template <class Get>
std::string by_axis(const Layout& layout, Get get) {
  Shape numbers;
  for (int d = 0; d < layout.axis_count(); ++d)
    numbers.push_back(get(layout.distribution().axes[d]));
  return planning::shape_text(numbers);
}

std::string cyclic_text(const Layout& layout) {
  const Owners& owners = *layout.distribution().owners;
  const std::string blocks = by_axis(layout, std::mem_fn(&Axis::block));
  std::string text =
      fmt::format("\"block={},grid={}", blocks, by_axis(layout, std::mem_fn(&Axis::classes)));
  if (owners != Owners(owners.classes(), Order::row_major)) {
    text += owners == Owners(owners.classes(), Order::column_major)
                ? ",order=col"
                : fmt::format(",ranks={}", fmt::join(owners.table(), ":"));
  }
  if (const std::string starts = by_axis(layout, std::mem_fn(&Axis::start));
      starts.find_first_not_of("0x") != std::string::npos)
    text += ",first_owner=" + starts;
  if (const std::string firsts = by_axis(layout, std::mem_fn(&Axis::first_block)); firsts != blocks)
    text += ",first_block=" + firsts;
  if (planning::has_window(layout))
    text += fmt::format(",size={},at={}", by_axis(layout, std::mem_fn(&Axis::extent)),
                        planning::shape_text(layout.start()));
  if (owners.copies().any())
    text += fmt::format(",originals={}", fmt::join(owners.copies().originals(), ":"));
  return text + '"';
}

template <class Values>
std::string list(const Values& values) {
  return fmt::format("[{}]", fmt::join(values, ","));
}

}  // namespace

std::string Layout::describe() const {
  validate();
  const Layout& layout = *this;
  const Distribution& distribution = layout.distribution();
  const planning::Axes& axes = distribution.axes;
  if (axes[0].is_cyclic()) return cyclic_text(layout);
  if (distribution.list) {
    return fmt::format(R"({{"lists": "{:016x}", "axis": {}, "at": {}}})",
                       fmt::join(distribution.fingerprint, ""), distribution.list->axis,
                       list(layout.start()));
  }
  const Owners& owners = *distribution.owners;
  std::vector<std::string> lines;
  std::string text;
  if (!owners.is_grid()) {
    for (const auto& [start, stop] : planning::list_boxes(layout))
      lines.push_back(list(std::array{list(start), list(stop)}));
    text = fmt::format(R"("boxes": {}, "size": "{}")", list(lines),
                       by_axis(layout, std::mem_fn(&Axis::extent)));
    if (owners.is_numbered()) text += R"(, "owners": )" + list(planning::list_owners(layout));
  } else if (distribution.is_plain_matrix()) {
    const std::span<const int> table = owners.table();
    for (size_t first = 0; first < table.size(); first += axes[1].classes())
      lines.push_back(list(table.subspan(first, axes[1].classes())));
    text = fmt::format(R"("row_splits": {}, "col_splits": {}, "owners": {})",
                       list(axes[0].splits()), list(axes[1].splits()), list(lines));
  } else {
    for (int d = 0; d < layout.axis_count(); ++d) lines.push_back(list(axes[d].splits()));
    text = fmt::format(R"("splits": {}, "owners": {})", list(lines), list(owners.table()));
    if (owners.copies().any()) text += R"(, "originals": )" + list(owners.copies().originals());
  }
  if (const planning::Halo& halo = distribution.halo; halo.any()) {
    std::vector<std::string> widths(axis_count());
    for (int d = 0; d < axis_count(); ++d) {
      widths[d] = halo.low[d] == halo.high[d] ? std::to_string(halo.low[d])
                                              : list(std::array{halo.low[d], halo.high[d]});
    }
    text += fmt::format(R"(, "halo": {}, "periodic": {})", list(widths),
                        list(std::span(halo.periodic).first(axis_count())));
  }
  return fmt::format(R"({{{}, "at": {}}})", text, list(layout.start()));
}

}  // namespace relayout
