#include "planning/distribution.hpp"

#include <algorithm>

namespace relayout::planning {

namespace {

constexpr auto by_column = [](Cell a, Cell b) {
  return std::pair(a[kCols], a[kRows]) < std::pair(b[kCols], b[kRows]);
};

}  // namespace

void Distribution::encode(Encoder& encoder) const {
  for (const Axis& axis : axes) axis.encode(encoder);
  encoder.add_all(owners);
}

Layout make_layout(Axis rows, Axis cols, std::vector<int> owners) {
  auto distribution = std::make_shared<Distribution>();
  distribution->axes = {std::move(rows), std::move(cols)};
  if (!owners.empty()) {
    distribution->rank_count = *std::max_element(owners.begin(), owners.end()) + 1;
  }
  distribution->owners = std::move(owners);
  Encoder encoder;
  distribution->encode(encoder);
  distribution->fingerprint = fingerprint(encoder.bytes());
  return Layout(std::move(distribution));
}

Window window(const Layout& layout, int dimension) {
  const Axis* axis = &layout.distribution().axes[dimension];
  return dimension == kRows ? Window{axis, layout.offset().row, layout.size().rows}
                            : Window{axis, layout.offset().col, layout.size().cols};
}

OwnedCells::OwnedCells(const Distribution& distribution, int rank) {
  const auto& axes = distribution.axes;
  for (const int d : {kRows, kCols}) origin[d].assign(axes[d].classes(), -1);
  for (int row = 0; row < axes[kRows].classes(); ++row) {
    for (int col = 0; col < axes[kCols].classes(); ++col) {
      if (distribution.owner({row, col}) != rank) continue;
      origin[kRows][row] = origin[kCols][col] = 0;
      if (axes[kRows].class_size(row) > 0 && axes[kCols].class_size(col) > 0) {
        cells.push_back({row, col});
      }
    }
  }
  std::sort(cells.begin(), cells.end(), by_column);
  std::array<Index, 2> size = {};
  for (const int d : {kRows, kCols}) {
    for (int cls = 0; cls < axes[d].classes(); ++cls) {
      if (origin[d][cls] < 0) continue;
      origin[d][cls] = size[d];
      size[d] += axes[d].class_size(cls);
    }
  }
  local_size = {size[kRows], size[kCols]};
}

int OwnedCells::find(Cell cell) const {
  const auto found = std::lower_bound(cells.begin(), cells.end(), cell, by_column);
  return found != cells.end() && *found == cell ? static_cast<int>(found - cells.begin()) : -1;
}

}  // namespace relayout::planning
