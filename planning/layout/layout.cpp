// What a layout can be asked.

#include <algorithm>
#include <relayout/layout.hpp>

#include "base/fail.hpp"
#include "planning/layout/index_list.hpp"

namespace relayout {
namespace {

using planning::Axis;
using planning::kCols;
using planning::kRows;

int find_owner(const Layout& layout, std::span<const Index> index) {
  const planning::Owners& owners = *layout.distribution().owners;
  const auto window = [&](size_t d) { return planning::window(layout, static_cast<int>(d)); };
  if (owners.is_grid()) {
    planning::Cell cell = {};
    for (size_t d = 0; d < index.size(); ++d) {
      const Axis& axis = *window(d).axis;
      cell[d] = axis.interval(axis.find(window(d).offset + index[d])).cls;
    }
    return owners.of(cell);
  }
  const auto has_index = [&](size_t d, int cls) {
    const Axis& axis = *window(d).axis;
    const planning::Range span = axis.spans()[cls];
    // A box that passes an end wraps around.
    const Index beyond = window(d).offset + index[d] - span.begin;
    return beyond - planning::divide_down(beyond, axis.extent()) * axis.extent() < span.size();
  };
  for (Index n = 0; n < owners.cell_count(); ++n) {
    size_t d = 0;
    while (d < index.size() && has_index(d, owners.box(n)[d])) ++d;
    if (d == index.size()) return owners.table()[n];
  }
  return -1;
}

void require_one_array(const Layout& layout) {
  layout.validate();
  if (layout.has_numbered_boxes())
    refuse("a rank's numbered boxes form no one local array; ask for its local_boxes");
}

const Layout& empty_layout() {
  static const Layout empty = planning::make_layout(
      planning::both(Axis::split_at({0}), Axis::split_at({0})), std::vector<int>());
  return empty;
}

}  // namespace

Layout::Layout() : Layout(empty_layout()) {}

Layout::Layout(std::shared_ptr<const planning::Distribution> distribution)
    : distribution_(std::move(distribution)) {
  for (int d = 0; d < distribution_->axis_count(); ++d) shape_[d] = distribution_->axes[d].extent();
}

Layout Layout::invalid(const std::string& why) {
  auto faulty = std::make_shared<planning::Distribution>(empty_layout().distribution());
  faulty->fingerprint = {};
  faulty->fault = why.empty() ? "it is invalid" : why;
  return Layout(std::move(faulty));
}

void Layout::validate() const {
  if (!distribution_->fault.empty()) refuse("{}", distribution_->fault);
}

int Layout::axis_count() const {
  return distribution_->is_vector ? 1 : distribution_->axis_count();
}

int Layout::owner(const Shape& index) const {
  validate();
  if (!std::ranges::equal(index, shape(),
                          [](Index at, Index extent) { return at >= 0 && at < extent; })) {
    refuse("element {} is outside the {} {}", planning::index_text(index),
           planning::shape_text(shape()), planning::noun_of(*this));
  }
  if (distribution_->list) refuse("index lists have no owner: a rank knows only its own");
  return find_owner(*this, index);
}

int Layout::rank_count() const {
  validate();
  return distribution_->rank_count();
}

Shape Layout::local_shape(int rank) const {
  require_one_array(*this);
  const planning::OwnedCells owned(*distribution_, rank);
  return {owned.local_shape.begin(), owned.local_shape.begin() + axis_count()};
}

std::vector<Index> Layout::local_indices(int rank, int axis) const {
  require_one_array(*this);
  if (axis < 0 || axis >= distribution_->axis_count())
    refuse("there is no axis {} in an array of {}", counted(axis), axis_count());
  if (const auto& list = distribution_->list; list && list->axis == axis) {
    if (rank != list->rank)
      refuse("rank {} knows only its own index list, not that of rank {}", list->rank, rank);
    return list->indices;
  }
  const Axis& along = distribution_->axes[axis];
  const planning::OwnedCells owned(*distribution_, rank);
  std::vector<Index> indices;
  if (const planning::Halo& halo = distribution_->halo; halo.any() && !owned.cells.empty()) {
    const Index first = along.interval(owned.cells[0][axis]).begin - halo.low[axis];
    for (Index index = first; index < first + owned.local_shape[axis]; ++index) {
      indices.push_back(halo.periodic[axis]
                            ? index - planning::divide_down(index, along.extent()) * along.extent()
                            : index);
    }
    return indices;
  }
  for (const auto [cls, origin] : owned.classes[axis]) {
    const Index count = along.class_size(cls);
    for (Index local = 0; local < count; ++local)
      indices.push_back(along.global(cls, planning::LocalIndex(local)));
  }
  return indices;
}

Box Layout::box(int rank) const {
  require_one_array(*this);
  const planning::OwnedCells owned(*distribution_, rank);
  Box found = {Shape(axis_count()), Shape(axis_count())};
  for (int d = 0; d < axis_count(); ++d) {
    const Axis& axis = distribution_->axes[d];
    for (const auto [cls, origin] : owned.classes[d]) {
      if (axis.class_size(cls) == 0) continue;
      if (found.stop[d] == 0) found.start[d] = axis.global(cls, planning::LocalIndex(0));
      found.stop[d] = axis.global(cls, planning::LocalIndex(axis.class_size(cls) - 1)) + 1;
    }
  }
  return found;
}

bool Layout::has_numbered_boxes() const { return distribution_->owners->is_numbered(); }

std::vector<LocalBox> Layout::local_boxes(int rank) const {
  validate();
  if (!has_numbered_boxes()) refuse("the layout has no numbered boxes; those are made with owners");
  const planning::Cells cells = distribution_->owners->cells_of(rank);
  const std::span<const int> numbers = distribution_->owners->numbers_of(rank);
  std::vector<LocalBox> found;
  found.reserve(cells.size());
  for (size_t n = 0; n < cells.size(); ++n) {
    const auto shape = distribution_->shape_of_box(cells[n]);
    found.push_back({numbers[n],
                     planning::box_of(*this, cells[n]),
                     {shape.begin(), shape.begin() + axis_count()}});
  }
  return found;
}

std::vector<Block> Layout::blocks(int rank) const {
  require_one_array(*this);
  if (axis_count() > 2)
    refuse("an array of {} axes has no rows and columns of blocks", axis_count());
  if (distribution_->list) refuse("index lists have no blocks");
  const Axis& rows = distribution_->axes[kRows];
  const Axis& cols = distribution_->axes[kCols];
  std::vector<Block> found;
  const planning::OwnedCells owned(*distribution_, rank);
  for (const planning::Cell& cell : owned.cells) {
    for (Index n = 0; n < cols.intervals_in(cell[kCols]); ++n) {
      for (Index m = 0; m < rows.intervals_in(cell[kRows]); ++m) {
        const Index i = rows.nth_interval(cell[kRows], m);
        const Index j = cols.nth_interval(cell[kCols], n);
        const planning::Interval row = rows.interval(i);
        const planning::Interval col = cols.interval(j);
        found.push_back({i, j, {row.begin, col.begin}, {row.end - row.begin, col.end - col.begin}});
      }
    }
  }
  std::sort(found.begin(), found.end(), [](const Block& a, const Block& b) {
    return std::pair(a.col, a.row) < std::pair(b.col, b.row);
  });
  return found;
}

bool Layout::operator==(const Layout& other) const {
  if (start_ != other.start_ || shape_ != other.shape_) return false;
  const planning::Distribution& a = *distribution_;
  const planning::Distribution& b = *other.distribution_;
  return &a == &b || (a.fingerprint == b.fingerprint && a.axes == b.axes &&
                      *a.owners == *b.owners && a.halo == b.halo && a.fault == b.fault);
}

}  // namespace relayout
