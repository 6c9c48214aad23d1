#include "runtime/session/request_text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/quantity.hpp"
#include "planning/layout/boxes.hpp"

namespace relayout::runtime {
namespace {

using planning::Axis;
using planning::Distribution;
using planning::Owners;

std::string in_quotes(std::string_view text) {
  std::string json = "\"";
  for (const unsigned char c : as_utf8(text))
    json += c < ' ' || c == '"' || c == '\\' ? fmt::format("\\u{:04x}", c) : std::string(1, c);
  return json + '"';
}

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

std::string layout_text(const Layout& layout) {
  const Distribution& distribution = layout.distribution();
  const planning::Axes& axes = distribution.axes;
  if (axes[0].is_cyclic()) return cyclic_text(layout);
  const Owners& owners = *distribution.owners;
  std::vector<std::string> lines;
  std::string text;
  if (!owners.is_grid()) {
    for (const auto& [start, stop] : planning::list_boxes(layout))
      lines.push_back(list(std::array{list(start), list(stop)}));
    text = fmt::format(R"("boxes": {}, "size": "{}")", list(lines),
                       by_axis(layout, std::mem_fn(&Axis::extent)));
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
  return fmt::format(R"({{{}, "at": {}}})", text, list(layout.start()));
}

std::string member_text(const Transform& member) {
  const auto& [source, target, op, triangle] = member;
  std::string text = fmt::format(R"("size": "{}", "op": "{}", "from": {}, "to": {})",
                                 planning::shape_text(target.shape()), planning::letter_of(op),
                                 layout_text(source), layout_text(target));
  if (!member.axes.empty()) text += R"(, "axes": )" + list(member.axes);
  if (triangle.side == Triangle::Side::all) return text;
  return text + fmt::format(R"(, "triangle": "{}", "diagonal": {})",
                            triangle.side == Triangle::Side::upper ? "upper" : "lower",
                            triangle.diagonal);
}

/// "a*4,b*4".
std::string host_list(const std::vector<std::string>& hosts) {
  std::vector<std::string> items;
  for (auto run = hosts.begin(); run != hosts.end();) {
    const auto end = std::find_if(run, hosts.end(), [&](const auto& host) { return host != *run; });
    items.push_back(fmt::format("{}*{}", *run, end - run));
    run = end;
  }
  return fmt::format("{}", fmt::join(items, ","));
}

}  // namespace

std::string request_text(std::span<const Transform> batch, Index element_bytes, int ranks,
                         const PlanOptions& options, std::span<const int> world) {
  std::vector<std::string> members;
  for (const Transform& member : batch) members.push_back("{" + member_text(member) + "}");
  std::string text = batch.size() == 1 ? members[0].substr(1, members[0].size() - 2)
                                       : fmt::format(R"("batch": [{}])", fmt::join(members, ", "));
  constexpr std::array kMethods = {"none", "greedy", "optimal", "fastest"};
  text += fmt::format(R"(, "element_bytes": {}, "ranks": {}, "relabel": "{}")", element_bytes,
                      ranks, kMethods.at(static_cast<size_t>(options.relabel)));
  if (!options.profile.empty()) text += R"(, "profile": )" + in_quotes(options.profile);
  if (!options.hosts.empty()) text += R"(, "hosts": )" + in_quotes(host_list(options.hosts));
  if (!world.empty()) text += fmt::format(R"(, "world": [{}])", fmt::join(world, ","));
  return text;
}

}  // namespace relayout::runtime
