#include "cli/picture.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/quantity.hpp"
#include "cli/summary.hpp"
#include "planning/layout/permutation.hpp"

namespace relayout::cli {
namespace {

constexpr double kSide = 320;
constexpr Index kMostBlocks = 64;
constexpr int kMostCells = 64;

/// Rectangles, gathered into one path for each colour.
class Canvas {
 public:
  void fill(const std::string& colour, double x, double y, double width, double height) {
    paths_[colour] +=
        fmt::format("M{:.4g} {:.4g}h{:.4g}v{:.4g}h-{:.4g}z", x, y, width, height, width);
  }
  std::string svg() const {
    std::string text;
    for (const auto& [colour, path] : paths_)
      text += fmt::format(R"(<path fill="{}" d="{}"/>)", colour, path);
    return text;
  }

 private:
  std::map<std::string, std::string> paths_;
};

/// Few ranks get distant hues. Many cannot be told apart, so their hue shows how high they are.
std::string owner_colour(int rank, int ranks) {
  if (ranks > kMostDistinctRanks)
    return fmt::format("hsl({} 62% 66%)", Index{rank} * 60 / ranks * 5);
  return fmt::format("hsl({} 62% {}%)", (210 + rank * 137) % 360, 78 - rank / 3 % 3 * 7);
}

/// The edges of the first blocks of a window, from 0.
std::vector<Index> edges(const planning::Window& window) {
  std::vector<Index> found = {0};
  if (window.axis->is_spanned()) {
    std::set<Index> all = {0, window.size};
    for (int cls = 0; cls < window.axis->classes(); ++cls) {
      if (const planning::Range span = window.span(cls); !span.empty())
        all.insert({span.begin, span.end});
    }
    return {all.begin(), std::next(all.begin(), std::min(std::ssize(all), kMostBlocks + 1))};
  }
  while (found.back() < window.size && std::ssize(found) <= kMostBlocks) {
    const planning::Axis& axis = *window.axis;
    const Index end = axis.classes() == 1
                          ? axis.extent()
                          : axis.interval(axis.find(window.offset + found.back())).end;
    found.push_back(std::min(end - window.offset, window.size));
  }
  return found;
}

}  // namespace

std::array<Plane, 2> planes_to_draw(const Transform& transform) {
  const int count = transform.target.axis_count();
  if (count <= 2) return {{{0, 1}, {0, 1}}};
  const planning::Permutation of_source = planning::permutation(transform);
  const auto in_source = [&](int d) {
    return transform.source.distribution().axes[of_source[d]].classes();
  };
  const auto in_target = [&](int d) { return transform.target.distribution().axes[d].classes(); };
  const auto axes = std::span(planning::kUnpermuted).first(count);
  const int first =
      std::ranges::max(axes, {}, [&](int d) { return std::pair(in_target(d), in_source(d)); });
  const int second = std::ranges::max(
      axes, {}, [&](int d) { return std::tuple(d != first, in_source(d), in_target(d)); });
  const auto [down, across] = std::minmax(first, second);
  return {{{of_source[down], of_source[across]}, {down, across}}};
}

Picture draw_layout(const Layout& layout, Plane plane, int ranks) {
  if (planning::is_empty(layout))
    return {"", fmt::format("The {} is empty.", planning::noun_of(layout))};
  const auto [down, across] = plane;
  const Extent size = {layout.extent(down), layout.extent(across)};
  const std::vector<Index> rows = edges(planning::window(layout, down));
  const std::vector<Index> cols = edges(planning::window(layout, across));
  Shape index(layout.axis_count());
  const double row_scale = kSide / static_cast<double>(rows.back());
  const double col_scale = kSide / static_cast<double>(cols.back());
  const auto digits = static_cast<double>(std::to_string(ranks - 1).size());
  Canvas canvas;
  std::string labels;
  for (size_t i = 0; i + 1 < rows.size(); ++i) {
    for (size_t j = 0; j + 1 < cols.size(); ++j) {
      index[down] = rows[i];
      if (layout.axis_count() > 1) index[across] = cols[j];
      const int owner = layout.owner(index);
      if (owner < 0) continue;
      const double x = static_cast<double>(cols[j]) * col_scale;
      const double y = static_cast<double>(rows[i]) * row_scale;
      const double width = static_cast<double>(cols[j + 1] - cols[j]) * col_scale;
      const double height = static_cast<double>(rows[i + 1] - rows[i]) * row_scale;
      canvas.fill(owner_colour(owner, ranks), x, y, width, height);
      if (height >= 14 && width >= 7 * digits + 5)
        labels += fmt::format(R"(<text x="{:.4g}" y="{:.4g}">{}</text>)", x + width / 2,
                              y + height / 2 + 4, owner);
    }
  }
  const Shape sides = layout.axis_count() == 1 ? Shape{size.rows} : Shape{size.rows, size.cols};
  std::string caption = Extent{rows.back(), cols.back()} == size
                            ? fmt::format("All {} elements.", shape_words(sides))
                            : fmt::format("The top left {} × {} of {}.", rows.back(), cols.back(),
                                          shape_words(sides));
  if (layout.axis_count() > 2)
    caption = fmt::format("Axis {} down and axis {} across, at the start of the others. {}", down,
                          across, caption);
  if (!layout.distribution().is_partition())
    caption += " Where ranks share an element, the lowest is shown.";
  return {
      fmt::format(
          R"(<svg class="layout" role="img" aria-label="Blocks coloured by owner" viewBox="0 0 {0} {0}">{1}{2}</svg>)",
          kSide, canvas.svg(), labels),
      caption};
}

std::string shape_words(const Shape& shape) { return fmt::format("{}", fmt::join(shape, " × ")); }

std::string escaped(std::string_view text) {
  std::string html;
  for (const char c : text)
    html += std::string_view("<>&\"'").find(c) == std::string_view::npos
                ? std::string(1, c)
                : fmt::format("&#{};", int{c});
  return html;
}

Picture draw_loads(std::vector<LinkLoad> links) {
  constexpr size_t kShown = 6;
  constexpr size_t kLongestName = 40;
  constexpr double kLeft = 260;
  constexpr double kLength = 640;
  constexpr double kRow = 26;
  // The busiest after relabeling, and then the others that were busiest before.
  const size_t all = links.size();
  const auto rest = links.begin() + static_cast<Index>(std::min(kShown, all));
  std::ranges::stable_sort(rest, links.end(), std::greater(), &LinkLoad::before_s);
  links.resize(std::min(2 * kShown, all));
  double longest = 0;
  for (const LinkLoad& link : links) longest = std::max({longest, link.before_s, link.after_s});
  Canvas canvas;
  std::string labels;
  double y = 0;
  for (const LinkLoad& link : links) {
    const std::string name = as_utf8(link.name.substr(0, kLongestName));
    labels += fmt::format(R"(<text x="{}" y="{}" text-anchor="end">{}</text>)", kLeft - 8, y + 15,
                          escaped(name));
    for (const auto& [seconds, colour, top] : {std::tuple(link.before_s, "#b4bec8", y + 1),
                                               std::tuple(link.after_s, "#0072b2", y + 12)}) {
      const double length = kLength * seconds / longest;
      canvas.fill(colour, kLeft, top, length, 10);
      labels += fmt::format(R"(<text x="{:.4g}" y="{}" font-size="10">{}</text>)",
                            kLeft + length + 5, top + 9, format_seconds(seconds));
    }
    y += kRow;
  }
  return {
      fmt::format(
          R"(<svg class="loads" role="img" aria-label="How long each link is busy" viewBox="0 0 980 {}">{}{}</svg>)",
          y, canvas.svg(), labels),
      fmt::format("The busiest {} of {}. Each direction counts on its own.", links.size(), all)};
}

TrafficMap::TrafficMap(int ranks)
    : ranks_(ranks),
      ranks_per_cell_(static_cast<int>(planning::divide_up(ranks, kMostCells))),
      cells_(static_cast<int>(planning::divide_up(ranks, ranks_per_cell_))),
      remote_(static_cast<size_t>(cells_) * cells_),
      local_(cells_) {}

void TrafficMap::add(int sender, int receiver, Index bytes) {
  (sender == receiver ? local_[sender / ranks_per_cell_]
                      : remote_[sender / ranks_per_cell_ * cells_ + receiver / ranks_per_cell_]) +=
      bytes;
}

Index TrafficMap::peak() const {
  return std::max(std::ranges::max(remote_), std::ranges::max(local_));
}

std::string TrafficMap::draw(Index darkest) const {
  constexpr int kShades = 16;
  const auto shade = [&](int hue, Index bytes) {
    const double level =
        std::ceil(kShades * static_cast<double>(bytes) / static_cast<double>(darkest));
    return fmt::format("hsl({} 70% {}%)", hue, 93 - 2.75 * level);
  };
  const double cell = kSide / cells_;
  Canvas canvas;
  for (int row = 0; row < cells_; ++row) {
    for (int col = 0; col < cells_; ++col) {
      if (const Index bytes = remote_[row * cells_ + col]; bytes > 0)
        canvas.fill(shade(22, bytes), col * cell, row * cell, cell, cell);
    }
    // A group's own cell has remote bytes too, so its local ones get a bar beside the map.
    if (local_[row] > 0)
      canvas.fill(shade(205, local_[row]), ranks_per_cell_ == 1 ? row * cell : kSide + 4,
                  row * cell, ranks_per_cell_ == 1 ? cell : 12, cell);
  }
  return fmt::format(
      R"svg(<svg class="traffic" role="img" aria-label="Bytes by sender and receiver" viewBox="-18 -18 356 340">{0}<rect width="{1}" height="{1}"/>)svg"
      R"svg(<text y="-6">0</text><text x="160" y="-6" text-anchor="middle">receiver</text><text x="{1}" y="-6" text-anchor="end">{2}</text>)svg"
      R"svg(<g transform="rotate(-90)"><text y="-6" text-anchor="end">0</text><text x="-160" y="-6" text-anchor="middle">sender</text><text x="-{1}" y="-6">{2}</text></g></svg>)svg",
      canvas.svg(), kSide, ranks_ - 1);
}

}  // namespace relayout::cli
