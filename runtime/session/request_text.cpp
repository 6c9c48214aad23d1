#include "runtime/session/request_text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/quantity.hpp"
#include "planning/layout/distribution.hpp"

namespace relayout::runtime {
namespace {

using planning::Distribution;
using planning::Owners;

std::string in_quotes(std::string_view text) {
  std::string json = "\"";
  for (const unsigned char c : as_utf8(text))
    json += c < ' ' || c == '"' || c == '\\' ? fmt::format("\\u{:04x}", c) : std::string(1, c);
  return json + '"';
}

std::string cyclic_text(const Layout& layout) {
  const Distribution& distribution = layout.distribution();
  const auto& [rows, cols] = distribution.axes;
  std::string text = fmt::format("\"block={}x{},grid={}x{}", rows.block(), cols.block(),
                                 rows.classes(), cols.classes());
  const Owners& owners = *distribution.owners;
  if (owners != Owners(rows.classes(), cols.classes(), Order::row_major)) {
    text += owners == Owners(rows.classes(), cols.classes(), Order::column_major)
                ? ",order=col"
                : fmt::format(",ranks={}", fmt::join(owners.table(), ":"));
  }
  if (rows.start() != 0 || cols.start() != 0)
    text += fmt::format(",first_owner={}x{}", rows.start(), cols.start());
  if (rows.first_block() != rows.block() || cols.first_block() != cols.block())
    text += fmt::format(",first_block={}x{}", rows.first_block(), cols.first_block());
  if (layout.size() != Extent{rows.extent(), cols.extent()}) {
    text += fmt::format(",size={}x{},at={}x{}", rows.extent(), cols.extent(), layout.offset().row,
                        layout.offset().col);
  }
  return text + '"';
}

std::string layout_text(const Layout& layout) {
  const auto& [rows, cols] = layout.distribution().axes;
  if (rows.is_cyclic()) return cyclic_text(layout);
  const std::span<const int> owners = layout.distribution().owners->table();
  std::vector<std::string> lines;
  for (size_t first = 0; first < owners.size(); first += cols.classes())
    lines.push_back(fmt::format("[{}]", fmt::join(owners.subspan(first, cols.classes()), ",")));
  return fmt::format(R"({{"row_splits": [{}], "col_splits": [{}], "owners": [{}], "at": [{},{}]}})",
                     fmt::join(rows.splits(), ","), fmt::join(cols.splits(), ","),
                     fmt::join(lines, ","), layout.offset().row, layout.offset().col);
}

std::string member_text(const Transform& member) {
  const auto& [source, target, op, triangle] = member;
  std::string text = fmt::format(
      R"("size": "{}x{}", "op": "{}", "from": {}, "to": {})", target.size().rows,
      target.size().cols, "NTC"[static_cast<int>(op)], layout_text(source), layout_text(target));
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
