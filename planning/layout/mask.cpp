#include "planning/layout/mask.hpp"

#include "planning/layout/holdings.hpp"

namespace relayout::planning {

Triangle normalized(Triangle triangle, Extent size) {
  if (triangle.side == Triangle::Side::upper && triangle.diagonal > 1 - size.rows) {
    return Triangle::upper(std::min(triangle.diagonal, size.cols));
  }
  if (triangle.side == Triangle::Side::lower && triangle.diagonal < size.cols - 1) {
    return Triangle::lower(std::max(triangle.diagonal, -size.rows));
  }
  return {};
}

Index count_kept(Triangle triangle, Extent size) {
  triangle = normalized(triangle, size);
  if (triangle.side == Triangle::Side::all) return size.rows * size.cols;
  const bool upper = triangle.side == Triangle::Side::upper;
  // Column `col` has `col + lag` rows above the edge, as far as the matrix has them.
  const Index lag = (upper ? 1 : 0) - triangle.diagonal;
  const Index first = std::clamp<Index>(-lag, 0, size.cols);
  const Index last = std::clamp<Index>(size.rows - lag, first, size.cols);
  const Index above =
      (last - first) * (first + last - 1 + 2 * lag) / 2 + (size.cols - last) * size.rows;
  return upper ? above : size.rows * size.cols - above;
}

Index count_written(const Transform& transform) {
  constexpr Index kMost = Index{1} << 60;
  const Layout& target = transform.target;
  const Distribution& distribution = target.distribution();
  const Mask mask(target, transform.triangle);
  if (distribution.is_partition() || is_empty(target))
    return mask.active()
               ? count_kept(transform.triangle, {target.extent(kRows), target.extent(kCols)})
               : element_count(target);
  const Overlay own = mask.active() ? overlay({target, target}) : Overlay();
  const Owners& owners = *distribution.owners;
  const std::vector<int>& table = owners.table();
  Index total = 0;
  Holdings parts;
  for (Index n = 0; n < owners.cell_count(); ++n) {
    const Cell cell = owners.cell(n);
    Index elements = 1;
    for (int d = 0; d < distribution.axis_count(); ++d)
      elements *= window(target, d).local_range(cell[d]).size();
    if (mask.active() && elements > 0)
      elements = mask.count(sets_of_target(own[kRows], cell[kRows])[0],
                            sets_of_target(own[kCols], cell[kCols])[0]);
    if (distribution.halo.any()) {
      parts.clear();
      append_holdings(target, cell, table[n], Zone::both, parts, rim_part(transform));
      elements = 0;
      for (const Holding& part : parts) elements = std::min(elements + part.region.volume(), kMost);
    }
    const Index holders = std::ssize(owners.copies().holders(table[n]));
    if (elements > (kMost - total) / holders) return kMost;
    total += elements * holders;
  }
  return total;
}

Mask::Mask(const Layout& target, Triangle triangle)
    : windows_{window(target, kRows), window(target, kCols)},
      triangle_(normalized(triangle, target)) {}

Index Mask::index(int d, const IndexSet& set, Index position) const {
  return windows_[d].index_of(set.target_class, set.at(kTarget, SetPosition(position)));
}

Index Mask::edge(int d, Index line) const {
  const Index on_diagonal = d == kRows ? line - triangle_.diagonal : line + triangle_.diagonal;
  return on_diagonal + (keeps_start(d) ? 1 : 0);
}

Index Mask::position_below(int d, const IndexSet& set, Index index) const {
  return set.position_of(kTarget, windows_[d].count_below(set.target_class, index));
}

Range Mask::kept(int d, const IndexSet& set, Range positions, Index line) const {
  if (!active()) return positions;
  const Index cut =
      std::clamp(position_below(d, set, edge(d, line)), positions.begin, positions.end);
  return keeps_start(d) ? Range{positions.begin, cut} : Range{cut, positions.end};
}

template <class Visit>
void Mask::for_each_stretch(int d, const IndexSet& set, Range positions, Visit visit) const {
  set.for_each(positions, [&](const Run& run) {
    for (Index k = 0; k < run.count; ++k) {
      const LocalIndex local(run.start[kTarget] + k * run.stride[kTarget]);
      visit(windows_[d].index_of(set.target_class, local), run.length);
    }
  });
}

Index Mask::count(const IndexSet& rows, const IndexSet& cols) const {
  if (!active()) return rows.size * cols.size;
  // Sums the rows before the edge over all columns. Only columns that the edge crosses need work,
  // and within a stretch of them the edge moves down by one row a column.
  const Index lag = edge(kRows, 0);
  const Range crossed = {position_below(kCols, cols, 1 - lag),
                         position_below(kCols, cols, windows_[kRows].size - lag)};
  Index before = (cols.size - crossed.end) * rows.size;
  for_each_stretch(kCols, cols, crossed, [&](Index col, Index width) {
    const Index last_edge = col + lag + width - 1;
    const Range passed = {position_below(kRows, rows, col + lag),
                          position_below(kRows, rows, last_edge)};
    before += passed.begin * width;
    for_each_stretch(kRows, rows, passed, [&](Index row, Index height) {
      before += height * (last_edge - row) - height * (height - 1) / 2;
    });
  });
  return keeps_start(kRows) ? before : rows.size * cols.size - before;
}

Index Mask::stretches(int d, const IndexSet& along, const IndexSet& across) const {
  if (!active()) return along.stretches({0, along.size}) * across.size;
  // A stretch counts on every line that keeps its most favoured index. Only those that the edge
  // crosses differ from one another.
  const Range crossed = {position_below(d, along, edge(d, 0) - 1),
                         position_below(d, along, edge(d, windows_[1 - d].size))};
  const Range whole = keeps_start(d) ? Range{0, crossed.begin} : Range{crossed.end, along.size};
  const Range both = keeps_start(d) ? Range{0, crossed.end} : Range{crossed.begin, along.size};
  // A stretch that reaches from the crossed part into the whole part is counted in the first.
  Index total =
      (along.stretches(both) - along.stretches(crossed)) * (whole.empty() ? 0 : across.size);
  for_each_stretch(d, along, crossed, [&](Index first, Index length) {
    const Index favoured = keeps_start(d) ? first : first + length - 1;
    total += kept(1 - d, across, {0, across.size}, favoured).size();
  });
  return total;
}

}  // namespace relayout::planning
