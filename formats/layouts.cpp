#include "formats/layouts.hpp"

#include <algorithm>
#include <filesystem>
#include <map>

#include "planning/layout/axis.hpp"

namespace relayout::formats {
namespace {

int rank_from(Index value) {
  if (value < 0 || value >= planning::kMaxRanks) refuse("{} is not a rank", value);
  return static_cast<int>(value);
}

std::map<std::string, std::string> spec_values(std::string_view spec) {
  const std::vector<std::string> known = {"block",       "grid",        "order", "ranks",
                                          "first_owner", "first_block", "size",  "at"};
  std::map<std::string, std::string> values;
  for (const std::string& entry : split(spec, ",")) {
    const std::vector<std::string> sides = split(entry, "=");
    if (sides.size() != 2) refuse("'{}' is not of the form key=value", entry);
    const std::string key = lower_case(sides[0]);
    if (std::find(known.begin(), known.end(), key) == known.end())
      refuse("unknown key '{}'; the keys are {}", key, joined(known));
    if (!values.emplace(key, lower_case(sides[1])).second) refuse("'{}' is given twice", key);
  }
  for (const char* key : {"block", "grid"}) {
    if (!values.contains(key))
      refuse("'{}' is missing; a layout looks like block=32x32,grid=2x3,order=row", key);
  }
  if (values.contains("at") && !values.contains("size"))
    refuse("'at' needs 'size', the size of the whole matrix");
  return values;
}

ProcessGrid spec_grid(const std::map<std::string, std::string>& values, Extent shape) {
  if (std::max(shape.rows, shape.cols) > planning::kMaxRanks)
    refuse("the grid {} has too many ranks", values.at("grid"));
  ProcessGrid grid = {static_cast<int>(shape.rows), static_cast<int>(shape.cols)};
  const std::string order = values.contains("order") ? values.at("order") : "row";
  if (order != "row" && order != "col" && order != "column")
    refuse("order is '{}'; it must be row or col", order);
  grid.order = order == "row" ? Order::row_major : Order::column_major;
  if (!values.contains("ranks")) return grid;
  for (const std::string& word : split(values.at("ranks"), ":")) {
    const std::optional<Index> rank = parse_integer(word);
    if (!rank) refuse("ranks is '{}'; it must be a list such as 3:2:1:0", values.at("ranks"));
    grid.ranks.push_back(rank_from(*rank));
  }
  return grid;
}

std::vector<Index> integers(const Json& array) {
  std::vector<Index> values;
  values.reserve(array.size());
  for (size_t n = 0; n < array.size(); ++n) values.push_back(array.item(n).integer());
  return values;
}

}  // namespace

Extent parse_extent(std::string_view text) {
  const std::vector<std::string> sides = split(text, "xX");
  const std::optional<Index> rows = parse_integer(sides.front());
  const std::optional<Index> cols = parse_integer(sides.back());
  if (sides.size() != 2 || !rows || !cols || *rows < 0 || *cols < 0) {
    refuse("'{}' is not of the form ROWSxCOLUMNS, such as 300x200", text);
  }
  return {*rows, *cols};
}

Layout parse_layout(std::string_view spec, Extent size) {
  const std::map<std::string, std::string> values = spec_values(spec);
  const auto pair = [&](const char* key, Extent otherwise = {}) {
    return values.contains(key) ? at(key, [&] { return parse_extent(values.at(key)); }) : otherwise;
  };
  const Extent owner = pair("first_owner");
  const Extent corner = pair("at");
  Layout layout =
      Layout::block_cyclic(pair("size", size), pair("block"), spec_grid(values, pair("grid")),
                           {owner.rows, owner.cols}, pair("first_block"))
          .submatrix({corner.rows, corner.cols}, size);
  layout.validate();
  return layout;
}

Layout parse_layout(const Json& json, Extent size) {
  json.expect_keys({"row_splits", "col_splits", "owners", "at"});
  std::vector<std::vector<int>> owners;
  for (const Json& row : json["owners"].items()) {
    owners.emplace_back();
    for (size_t n = 0; n < row.size(); ++n) {
      const Index owner = row.item(n).integer();
      if (owner < 0 || owner >= planning::kMaxRanks)
        row.item(n).refuse(fmt::format("{} is not a rank", owner));
      owners.back().push_back(static_cast<int>(owner));
    }
  }
  Layout layout = Layout::grid(integers(json["row_splits"]), integers(json["col_splits"]), owners);
  if (const std::optional<Json> corner = json.find("at")) {
    if (corner->size() != 2) corner->refuse("expected [row, column]");
    layout = layout.submatrix({corner->item(0).integer(), corner->item(1).integer()}, size);
  }
  at(json.place(), [&] { layout.validate(); });
  if (layout.size() != size) {
    json.refuse(fmt::format("the splits make a {}x{} matrix, but a {}x{} one is needed here",
                            layout.size().rows, layout.size().cols, size.rows, size.cols));
  }
  return layout;
}

Layout load_layout(const std::string& spec_or_path, Extent size, const std::string& folder) {
  const std::filesystem::path path = std::filesystem::path(folder) / spec_or_path;
  std::error_code ignored;
  if (spec_or_path.find('=') != std::string::npos && !std::filesystem::exists(path, ignored)) {
    return parse_layout(spec_or_path, size);
  }
  return parse_layout(Json::parse(read_text(path)), size);
}

}  // namespace relayout::formats
