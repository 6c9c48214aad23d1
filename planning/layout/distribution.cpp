#include "planning/layout/distribution.hpp"

#include <algorithm>

namespace relayout::planning {

namespace {

constexpr auto by_column = [](Cell a, Cell b) {
  return std::pair(a[kCols], a[kRows]) < std::pair(b[kCols], b[kRows]);
};

}  // namespace

void Distribution::encode(Encoder& encoder) const {
  for (const Axis& axis : axes) axis.encode(encoder);
  encoder.add_all(owners->table());
}

Layout make_layout(Axis rows, Axis cols, std::shared_ptr<const Owners> owners) {
  const Fingerprint of_rows = rows.fingerprint();
  const Fingerprint of_cols = cols.fingerprint();
  const Fingerprint whole =
      fingerprint_of<std::uint64_t>({of_rows[0], of_rows[1], of_cols[0], of_cols[1],
                                     owners->fingerprint()[0], owners->fingerprint()[1]});
  return Layout(std::make_shared<Distribution>(
      Distribution{{std::move(rows), std::move(cols)}, std::move(owners), whole}));
}

Layout make_layout(Axis rows, Axis cols, std::vector<int> owners) {
  auto table = std::make_shared<Owners>(rows.classes(), cols.classes(), std::move(owners));
  return make_layout(std::move(rows), std::move(cols), std::move(table));
}

OwnedCells::OwnedCells(const Distribution& distribution, int rank)
    : cells(distribution.owners->cells_of(rank)) {
  const auto& axes = distribution.axes;
  std::array<Index, 2> size = {};
  bool any_empty = false;
  for (const int d : {kRows, kCols}) {
    auto& own = classes[d];
    for (const Cell cell : cells) own.push_back({cell[d], 0});
    if (own.size() > 1) {
      std::sort(own.begin(), own.end(), [](Class a, Class b) { return a.number < b.number; });
      own.erase(std::unique(own.begin(), own.end(),
                            [](Class a, Class b) { return a.number == b.number; }),
                own.end());
      own.shrink_to_fit();
    }
    for (Class& cls : own) {
      cls.origin = size[d];
      size[d] += axes[d].class_size(cls.number);
      any_empty = any_empty || size[d] == cls.origin;
    }
  }
  local_size = {size[kRows], size[kCols]};
  if (!any_empty) return;
  const auto is_empty = [&](Cell cell) {
    return axes[kRows].class_size(cell[kRows]) == 0 || axes[kCols].class_size(cell[kCols]) == 0;
  };
  cells.erase(std::remove_if(cells.begin(), cells.end(), is_empty), cells.end());
}

int OwnedCells::place(int d, int cls) const {
  const auto found = std::partition_point(classes[d].begin(), classes[d].end(),
                                          [&](Class own) { return own.number < cls; });
  return static_cast<int>(found - classes[d].begin());
}

int OwnedCells::find(Cell cell) const {
  const auto found = std::lower_bound(cells.begin(), cells.end(), cell, by_column);
  return found != cells.end() && *found == cell ? static_cast<int>(found - cells.begin()) : -1;
}

}  // namespace relayout::planning
