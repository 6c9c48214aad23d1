#include "formats/layouts.hpp"

#include <algorithm>
#include <filesystem>
#include <map>

#include "planning/layout/distribution.hpp"

namespace relayout::formats {
namespace {

using planning::shape_text;

int rank_from(Index value) {
  if (value < 0 || value >= planning::kMaxRanks) refuse("{} is not a rank", value);
  return static_cast<int>(value);
}

/// The keys and values of a layout on the command line.
class Spec {
 public:
  Spec(std::string_view text, size_t axes) : axes_(axes) {
    const std::vector<std::string> known = {"block",       "grid",        "order",     "ranks",
                                            "first_owner", "first_block", "size",      "at",
                                            "split",       "halo",        "originals", "periodic"};
    for (const std::string& entry : split(text, ",")) {
      const std::vector<std::string> sides = split(entry, "=");
      if (sides.size() != 2) refuse("'{}' is not of the form key=value", entry);
      const std::string key = lower_case(sides[0]);
      if (std::find(known.begin(), known.end(), key) == known.end())
        refuse("unknown key '{}'; the keys are {}", key, joined(known));
      if (!values_.emplace(key, lower_case(sides[1])).second) refuse("'{}' is given twice", key);
    }
    for (const char* key : {"block", "grid"}) {
      if (!has(key) && !has("split"))
        refuse("'{}' is missing; a layout looks like block=32x32,grid=2x3,order=row or split=2x3",
               key);
    }
    for (const char* key : {"block", "grid", "first_owner", "first_block"}) {
      if (has(key) && has("split"))
        refuse("'{}' is for a block-cyclic layout, and does not go with 'split'", key);
    }
    if (has("halo") && !has("split")) refuse("'halo' needs 'split'");
    if (has("periodic") && !has("halo")) refuse("'periodic' needs 'halo'");
    if (has("at") && !has("size")) refuse("'at' needs 'size', the size of the whole matrix");
  }

  bool has(const char* key) const { return values_.contains(key); }

  /// One for each axis. Zeros if the key is absent.
  Shape numbers(const char* key) const {
    if (!has(key)) return Shape(axes_);
    return at(key, [&] {
      Shape shape = parse_shape(values_.at(key));
      if (shape.size() != axes_)
        refuse("'{}' needs a number for each of {} axes, with an x between", values_.at(key),
               axes_);
      return shape;
    });
  }

  /// "2", "2x1" or "0:2x1": for all axes or for each, a width, or one below and one above.
  RimWidths halo() const {
    RimWidths widths;
    for (const std::string& entry : split(values_.at("halo"), "x")) {
      const std::vector<std::string> sides = split(entry, ":");
      const bool fits = sides.size() == 1 || sides.size() == 2;
      widths.low.push_back(fits ? parse_integer(sides.front()).value_or(-1) : -1);
      widths.high.push_back(fits ? parse_integer(sides.back()).value_or(-1) : -1);
    }
    if ((widths.low.size() != 1 && widths.low.size() != axes_) ||
        std::min(std::ranges::min(widths.low), std::ranges::min(widths.high)) < 0) {
      refuse(
          "halo: '{}' needs a number for each of {} axes, with an x between, or one for all. "
          "LOW:HIGH gives an axis two widths",
          values_.at("halo"), axes_);
    }
    return widths;
  }

  /// One for all axes, or one for each.
  std::vector<bool> periodic() const {
    std::vector<bool> wraps;
    for (const std::string& word : split(has("periodic") ? values_.at("periodic") : "0", "x")) {
      const std::optional<bool> on = parse_switch(word);
      if (!on) refuse("periodic is '{}'; it must be 1, 0, or such as 1x0", values_.at("periodic"));
      wraps.push_back(*on);
    }
    return wraps;
  }

  std::vector<int> ranks(const char* key) const {
    std::vector<int> list;
    if (!has(key)) return list;
    for (const std::string& word : split(values_.at(key), ":")) {
      const std::optional<Index> rank = parse_integer(word);
      if (!rank) refuse("{} is '{}'; it must be a list such as 3:2:1:0", key, values_.at(key));
      list.push_back(rank_from(*rank));
    }
    return list;
  }

  std::vector<int> grid() const {
    const char* const key = has("split") ? "split" : "grid";
    const Shape sides = numbers(key);
    if (std::ranges::max(sides) > planning::kMaxRanks)
      refuse("the grid {} has too many ranks", values_.at(key));
    return {sides.begin(), sides.end()};
  }

  Order order() const {
    const std::string word = has("order") ? values_.at("order") : "row";
    if (word != "row" && word != "col" && word != "column")
      refuse("order is '{}'; it must be row or col", word);
    return word == "row" ? Order::row_major : Order::column_major;
  }

  /// The ranks of the grid in C order, or nothing if they are 0, 1, 2, ...
  std::vector<int> ranks_in_c_order() const {
    std::vector<int> listed = ranks("ranks");
    // This checks the grid and the list.
    Layout::split(Shape(axes_), grid(), listed).validate();
    if (order() == Order::row_major) return listed;
    std::vector<int> table = planning::Owners(grid(), Order::column_major).table();
    for (int& place : table) place = listed.empty() ? place : listed[place];
    return table;
  }

 private:
  size_t axes_;
  std::map<std::string, std::string> values_;
};

Layout cyclic_layout(const Spec& spec, const Shape& shape) {
  return Layout::block_cyclic(shape, spec.numbers("block"), spec.grid(),
                              {spec.order(), spec.ranks("ranks"), spec.numbers("first_owner"),
                               spec.numbers("first_block")});
}

Layout split_layout(const Spec& spec, const Shape& shape) {
  const Layout layout = Layout::split(shape, spec.grid(), spec.ranks_in_c_order());
  return spec.has("halo") ? layout.with_halo(spec.halo(), spec.periodic()) : layout;
}

std::vector<Index> integers(const Json& array) {
  std::vector<Index> values;
  values.reserve(array.size());
  for (size_t n = 0; n < array.size(); ++n) values.push_back(array.item(n).integer());
  return values;
}

void append_ranks(const Json& array, std::vector<int>& ranks) {
  for (size_t n = 0; n < array.size(); ++n) {
    const Index rank = array.item(n).integer();
    if (rank < 0 || rank >= planning::kMaxRanks)
      array.item(n).refuse(fmt::format("{} is not a rank", rank));
    ranks.push_back(static_cast<int>(rank));
  }
}

Layout read_grid(const Json& json) {
  json.expect_keys({"row_splits", "col_splits", "owners", "at", "originals", "halo", "periodic"});
  std::vector<std::vector<int>> owners;
  for (const Json& row : json["owners"].items()) append_ranks(row, owners.emplace_back());
  return detail::tiled_matrix(integers(json["row_splits"]), integers(json["col_splits"]), owners);
}

/// The owners are one list in C order, or lists in lists, one level for each axis.
void append_owners(const Json& array, std::span<const Shape> splits, std::vector<int>& owners) {
  if (!splits.empty() && array.size() + 1 != splits[0].size())
    array.refuse(fmt::format("it has {} entries, but the splits make {} blocks", array.size(),
                             std::ssize(splits[0]) - 1));
  if (splits.size() <= 1) return append_ranks(array, owners);
  for (const Json& inner : array.items()) append_owners(inner, splits.subspan(1), owners);
}

Layout read_tiled(const Json& json) {
  json.expect_keys({"splits", "owners", "at", "originals", "halo", "periodic"});
  std::vector<Shape> splits;
  for (const Json& axis : json["splits"].items()) splits.push_back(integers(axis));
  const Json table = json["owners"];
  const bool nested = table.size() > 0 && table.item(0).is_array();
  std::vector<int> owners;
  append_owners(table, nested ? std::span(splits) : std::span<Shape>(), owners);
  return Layout::tiled(std::move(splits), std::move(owners));
}

Layout read_boxes(const Json& json, const Shape& shape) {
  json.expect_keys({"boxes", "owners", "size", "at", "halo", "periodic"});
  if (json.find("at") && !json.find("size"))
    json["at"].refuse("it needs \"size\", that of the whole array");
  std::vector<Box> boxes;
  for (const Json& box : json["boxes"].items()) {
    if (box.size() != 2 && box.size() != 0) box.refuse("expected [start, stop], or [] for no box");
    boxes.push_back(box.size() == 0 ? Box{} : Box{integers(box.item(0)), integers(box.item(1))});
  }
  const std::optional<Json> size = json.find("size");
  const Shape whole = !size ? shape
                      : size->is_array()
                          ? integers(*size)
                          : at(size->place(), [&] { return parse_shape(size->string()); });
  if (!json.find("owners")) return Layout::boxes(whole, boxes);
  std::vector<int> owners;
  append_ranks(json["owners"], owners);
  return Layout::boxes(whole, boxes, std::move(owners));
}

Layout with_halo(const Layout& layout, const Json& json) {
  if (!json.find("halo")) json["periodic"].refuse("it needs \"halo\"");
  RimWidths width;
  for (const Json& entry : json.one_or_many("halo")) {
    if (entry.is_array() && entry.size() != 2) entry.refuse("expected a width, or [low, high]");
    width.low.push_back((entry.is_array() ? entry.item(0) : entry).integer());
    width.high.push_back((entry.is_array() ? entry.item(1) : entry).integer());
  }
  std::vector<bool> periodic;
  for (const Json& entry : json.one_or_many("periodic")) periodic.push_back(entry.boolean());
  return layout.with_halo(width, json.find("periodic") ? periodic : std::vector{false});
}

}  // namespace

Shape parse_shape(std::string_view text) {
  Shape shape;
  for (const std::string& side : split(text, "xX"))
    shape.push_back(parse_integer(side).value_or(-1));
  if (shape.empty() || shape.size() > kMaxAxes || std::ranges::min(shape) < 0)
    refuse(
        "'{}' is not of the form ROWSxCOLUMNS, such as 300x200, nor a shape of 1 to {} axes, such "
        "as 12x14x9",
        text, kMaxAxes);
  return shape;
}

Layout parse_layout(std::string_view text, const Shape& shape) {
  const Spec spec(text, shape.size());
  const Shape whole = spec.has("size") ? spec.numbers("size") : shape;
  Layout layout = spec.has("split") ? split_layout(spec, whole) : cyclic_layout(spec, whole);
  if (spec.has("originals")) layout = layout.replicated(spec.ranks("originals"));
  layout = layout.window(spec.numbers("at"), shape);
  layout.validate();
  return layout;
}

Layout parse_layout(const Json& json, const Shape& shape) {
  Layout layout = json.find("boxes")    ? read_boxes(json, shape)
                  : json.find("splits") ? read_tiled(json)
                                        : read_grid(json);
  if (const std::optional<Json> list = json.find("originals")) {
    std::vector<int> originals;
    append_ranks(*list, originals);
    layout = layout.replicated(originals);
  }
  if (json.find("halo") || json.find("periodic")) layout = with_halo(layout, json);
  if (const std::optional<Json> corner = json.find("at")) {
    if (corner->size() != shape.size())
      corner->refuse(shape.size() == 2 ? "expected [row, column]"
                                       : "expected an index for each axis");
    layout = layout.window(integers(*corner), shape);
  }
  at(json.place(), [&] { layout.validate(); });
  if (layout.shape() != shape) {
    json.refuse(fmt::format("the {} make a {} {}, but a {} one is needed here",
                            json.find("boxes") ? "boxes" : "splits", shape_text(layout.shape()),
                            planning::noun_of(layout), shape_text(shape)));
  }
  return layout;
}

Layout load_layout(const std::string& spec_or_path, const Shape& shape, const std::string& folder) {
  const std::filesystem::path path = std::filesystem::path(folder) / spec_or_path;
  std::error_code ignored;
  if (spec_or_path.find('=') != std::string::npos && !std::filesystem::exists(path, ignored)) {
    return parse_layout(spec_or_path, shape);
  }
  return parse_layout(Json::parse(read_text(path)), shape);
}

}  // namespace relayout::formats
