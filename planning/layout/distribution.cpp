#include "planning/layout/distribution.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "planning/layout/index_list.hpp"

namespace relayout::planning {

void Distribution::encode(Encoder& encoder) const {
  // A matrix starts with a block size, which is not negative.
  const bool plain = axes.size() == 2 && is_partition();
  if (!plain) encoder.add(-axis_count());
  for (const Axis& axis : axes) axis.encode(encoder);
  encoder.add_all(owners->table());
  if (plain) return;
  encoder.add_all(owners->copies().originals());
  for (Index n = 0; n < owners->cell_count() && !owners->is_grid(); ++n) {
    const Cell cell = owners->cell(n);
    encoder.add_all(std::span(cell).first(axes.size()));
  }
}

Index Distribution::memory_bytes() const {
  Index bytes = owners->memory_bytes();
  for (const Axis& axis : axes) bytes += axis.memory_bytes();
  if (list) bytes += (std::ssize(list->indices) + std::ssize(list->lengths)) * Index{sizeof(Index)};
  return bytes;
}

std::array<Index, kMaxAxes> Distribution::shape_of_box(const Cell& box) const {
  std::array<Index, kMaxAxes> shape = {};
  bool is_empty = false;
  for (int d = 0; d < axis_count(); ++d) {
    shape[d] = axes[d].class_size(box[d]);
    is_empty = is_empty || shape[d] == 0;
  }
  for (int d = 0; d < axis_count() && !is_empty; ++d) shape[d] += halo.width(d);
  return shape;
}

bool Distribution::is_fine() const {
  // A cell of its own takes about as much memory and time as so many elements.
  constexpr double kSmallCell = 768;
  constexpr Index kManyCells = 256;
  if (owners->cell_count() < kManyCells || axes[0].is_cyclic() || !owners->is_grid() ||
      owners->most_cells_of_a_rank() <= 1)
    return false;
  double elements = 1;
  for (const Axis& axis : axes) elements *= static_cast<double>(axis.extent());
  return elements <= kSmallCell * static_cast<double>(owners->cell_count());
}

SmallVector<int, kMaxAxes> class_counts(const Axes& axes) {
  SmallVector<int, kMaxAxes> counts;
  for (const Axis& axis : axes) counts.push_back(axis.classes());
  if (axes.size() == 1) counts.push_back(1);
  return counts;
}

Layout make_layout(Axes axes, std::shared_ptr<const Owners> owners, const Halo& halo) {
  const bool is_vector = axes.size() == 1;
  if (is_vector) {
    axes.push_back(axes[0].is_cyclic()    ? Axis::cyclic(1, 1, 1, 1, 0)
                   : axes[0].is_spanned() ? Axis::spanned(1, {{0, 1}})
                                          : Axis::listed({0, 1}, {0}));
  }
  std::array<Fingerprint, kMaxAxes + 1> parts;
  parts[0] = {owners->fingerprint()[0] + (is_vector ? 1 : 0), owners->fingerprint()[1]};
  for (size_t n = 0; n < axes.size(); ++n) {
    parts[n + 1] = axes[n].fingerprint();
    parts[n + 1][0] += 2 * halo.low[n] + (halo.periodic[n] ? 1 : 0);
    parts[n + 1][1] += halo.high[n];
  }
  auto made = std::make_shared<Distribution>();
  made->fingerprint = fingerprint(
      {reinterpret_cast<const char*>(parts.data()), (axes.size() + 1) * sizeof(Fingerprint)});
  made->axes = std::move(axes);
  made->owners = std::move(owners);
  made->is_vector = is_vector;
  made->halo = halo;
  return Layout(std::move(made));
}

Layout make_layout(Axes axes, std::vector<int> owners, std::span<const int> originals) {
  auto table = std::make_shared<Owners>(class_counts(axes).span(), std::move(owners), originals);
  return make_layout(std::move(axes), std::move(table));
}

Layout with_owners(const Layout& layout, std::vector<int> owners, std::span<const int> originals) {
  const Distribution& old = layout.distribution();
  return make_layout({old.axes.begin(), old.axes.begin() + layout.axis_count()},
                     old.owners->with(std::move(owners), originals), old.halo)
      .window(layout.start(), layout.shape());
}

Layout with_rims(const Layout& layout, const Halo& halo) {
  const Distribution& old = layout.distribution();
  if (old.halo == halo) return layout;
  return make_layout({old.axes.begin(), old.axes.begin() + layout.axis_count()}, old.owners, halo)
      .window(layout.start(), layout.shape());
}

Layout without_rims(const Layout& layout) {
  Halo halo;
  for (int d = 0; d < layout.axis_count(); ++d)
    halo.periodic[d] = layout.distribution().axes[d].has_span_past_end();
  return with_rims(layout, halo);
}

bool has_window(const Layout& layout) {
  const Axes& axes = layout.distribution().axes;
  for (int d = 0; d < std::ssize(axes); ++d) {
    if (layout.extent(d) != axes[d].extent()) return true;
  }
  return false;
}

bool is_empty(const Layout& layout) {
  for (int d = 0; d < layout.distribution().axis_count(); ++d) {
    if (layout.extent(d) == 0) return true;
  }
  return false;
}

Index element_count(const Layout& layout) {
  Index count = is_empty(layout) ? 0 : 1;
  for (int d = 0; d < layout.distribution().axis_count(); ++d) count *= layout.extent(d);
  return count;
}

std::string shape_text(std::span<const Index> shape) {
  return fmt::format("{}", fmt::join(shape, "x"));
}
std::string tuple_text(std::span<const Index> values) {
  return fmt::format("({})", fmt::join(values, ", "));
}
std::string index_text(std::span<const Index> index) {
  Shape numbers(index.size());
  std::ranges::transform(index, numbers.begin(), counted<Index>);
  return tuple_text(numbers);
}

OwnedCells::OwnedCells(const Distribution& distribution, int rank)
    : cells(distribution.owners->cells_of(rank)),
      classes(distribution.axes.size()),
      numbers(distribution.owners->numbers_of(rank)) {
  const auto& axes = distribution.axes;
  bool any_empty = false;
  for (int d = 0; d < distribution.axis_count(); ++d) {
    auto& own = classes[d];
    for (const Cell& cell : cells) own.push_back({cell[d], 0});
    if (own.size() > 1) {
      std::sort(own.begin(), own.end(), [](Class a, Class b) { return a.number < b.number; });
      own.erase(std::unique(own.begin(), own.end(),
                            [](Class a, Class b) { return a.number == b.number; }),
                own.end());
      own.shrink_to_fit();
    }
    if (!numbers.empty()) continue;
    for (Class& cls : own) {
      cls.origin = local_shape[d];
      local_shape[d] += axes[d].class_size(cls.number);
      any_empty = any_empty || local_shape[d] == cls.origin;
    }
  }
  for (size_t n = 0; n < numbers.size(); ++n)
    classes[0][place(0, cells[n][0])].origin = static_cast<Index>(n);
  if (!numbers.empty()) return;
  if (distribution.list) local_shape[distribution.list->axis] = distribution.list->length(rank);
  for (int d = 0; d < distribution.axis_count() && !any_empty && cells.size() == 1; ++d) {
    classes[d][0].origin = distribution.halo.low[d];
    local_shape[d] += distribution.halo.width(d);
  }
  if (!any_empty) return;
  const auto is_empty = [&](const Cell& cell) {
    for (int d = 0; d < distribution.axis_count(); ++d) {
      if (axes[d].class_size(cell[d]) == 0) return true;
    }
    return false;
  };
  cells.erase(std::remove_if(cells.begin(), cells.end(), is_empty), cells.end());
}

int OwnedCells::place(int d, int cls) const {
  const auto found = std::partition_point(classes[d].begin(), classes[d].end(),
                                          [&](Class own) { return own.number < cls; });
  return static_cast<int>(found - classes[d].begin());
}

int OwnedCells::find(const Cell& cell) const {
  if (!numbers.empty()) return static_cast<int>(origin(0, cell[0]));
  const auto found =
      std::lower_bound(cells.begin(), cells.end(), cell, [&](const Cell& a, const Cell& b) {
        size_t d = classes.size() - 1;
        while (d > 0 && a[d] == b[d]) --d;
        return a[d] < b[d];
      });
  return found != cells.end() && *found == cell ? static_cast<int>(found - cells.begin()) : -1;
}

}  // namespace relayout::planning
