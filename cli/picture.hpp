#pragma once

#include <array>
#include <relayout/transform.hpp>
#include <string>
#include <vector>

// Pictures in SVG, whose size is bounded whatever they show.

namespace relayout::cli {

/// Up to this many ranks have colours of their own.
constexpr int kMostDistinctRanks = 64;

struct Picture {
  std::string svg;
  std::string caption;
};

/// The axes that go down and across.
using Plane = std::array<int, 2>;

/// The same plane in the source and in the target. That of an array has the target's most divided
/// axis, and of the others the source's.
std::array<Plane, 2> planes_to_draw(const Transform& transform);

/// Blocks coloured by owner. A layout with too many to see is shown by its top left corner.
Picture draw_layout(const Layout& layout, Plane plane, int ranks);

struct LinkLoad;
/// Bars for the busiest links, before and after relabeling.
Picture draw_loads(std::vector<LinkLoad> links);

/// "12 × 14 × 9".
std::string shape_words(const Shape& shape);

/// For HTML and SVG.
std::string escaped(std::string_view text);

/// Bytes between ranks, or between groups of neighbouring ranks if there are many.
class TrafficMap {
 public:
  explicit TrafficMap(int ranks);
  void add(int sender, int receiver, Index bytes);

  int ranks_per_cell() const { return ranks_per_cell_; }
  /// The fullest cell.
  Index peak() const;
  /// `darkest` is the byte count of full colour.
  std::string draw(Index darkest) const;

 private:
  int ranks_;
  int ranks_per_cell_;
  int cells_;
  std::vector<Index> remote_;
  std::vector<Index> local_;
};

}  // namespace relayout::cli
