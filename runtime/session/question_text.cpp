#include "runtime/session/question_text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/quantity.hpp"
#include "planning/layout/permutation.hpp"

namespace relayout::runtime {
namespace {

std::string in_quotes(std::string_view text) {
  std::string json = "\"";
  for (const unsigned char c : as_utf8(text))
    json += c < ' ' || c == '"' || c == '\\' ? fmt::format("\\u{:04x}", c) : std::string(1, c);
  return json + '"';
}

std::string member_text(const Transform& member) {
  const Triangle triangle = member.triangle;
  std::string text = fmt::format(R"("size": "{}", "op": "{}", "from": {}, "to": {})",
                                 planning::shape_text(member.target.shape()),
                                 planning::letter_of(planning::op_of(member)),
                                 member.source.describe(), member.target.describe());
  if (!member.axes.empty()) text += fmt::format(R"(, "axes": [{}])", fmt::join(member.axes, ","));
  if (planning::has_terms(member))
    text += fmt::format(R"(, "combine": "{}")",
                        planning::kCombineNames.at(static_cast<size_t>(member.combine)));
  if (member.depth) text += fmt::format(R"(, "depth": {})", *member.depth);
  if (!member.corners) text += R"(, "corners": false)";
  if (member.missing != Missing::error)
    text += fmt::format(R"(, "missing": "{}")", member.missing == Missing::zero ? "zero" : "keep");
  if (triangle.side == Triangle::Side::all) return text;
  return text + fmt::format(R"(, "triangle": "{}", "diagonal": {})",
                            triangle.side == Triangle::Side::upper ? "upper" : "lower",
                            triangle.diagonal);
}

std::string size_text(const char* key, Index bytes) {
  return bytes > 0 ? fmt::format(R"(, "{}": {})", key, bytes) : "";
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

std::string question_text(std::span<const Transform> batch, Index element_bytes, int ranks,
                          const PlanningOptions& options, std::span<const int> world) {
  std::vector<std::string> members;
  for (size_t n = 0; n < batch.size(); ++n) {
    const MemberBytes own = options.member_bytes.empty() ? MemberBytes() : options.member_bytes[n];
    members.push_back("{" + member_text(batch[n]) + size_text("element_bytes", own.element_bytes) +
                      size_text("sum_bytes", own.sum_bytes) + "}");
  }
  std::string text = batch.size() == 1 ? members[0].substr(1, members[0].size() - 2)
                                       : fmt::format(R"("batch": [{}])", fmt::join(members, ", "));
  constexpr std::array kMethods = {"none", "greedy", "optimal", "fastest"};
  text += fmt::format(R"(, "element_bytes": {}, "ranks": {}, "relabel": "{}")", element_bytes,
                      ranks, kMethods.at(static_cast<size_t>(options.relabel)));
  text += size_text("sum_bytes", options.sum_bytes);
  if (!options.profile.empty()) text += R"(, "profile": )" + in_quotes(options.profile);
  if (!options.hosts.empty()) text += R"(, "hosts": )" + in_quotes(host_list(options.hosts));
  if (!world.empty()) text += fmt::format(R"(, "world": [{}])", fmt::join(world, ","));
  return text;
}

}  // namespace relayout::runtime
