#include <algorithm>
#include <numeric>
#include <relayout/layout.hpp>

#include "base/fail.hpp"
#include "planning/layout/distribution.hpp"

namespace relayout {
namespace {

using planning::Axis;
using planning::kCols;
using planning::kMaxExtent;
using planning::kMaxRanks;
using planning::kRows;

/// Turns a refusal into a layout that remembers it.
template <class Make>
Layout deferring_faults(Make make) {
  try {
    return make();
  } catch (const Error& error) {
    return Layout::invalid(error.what());
  }
}

Axis cyclic_axis(const char* name, Index extent, Index block, Index first_block, int classes,
                 Index start) {
  if (extent < 0 || extent > kMaxExtent) {
    refuse("the {} count is {}; it must be from 0 to {}", name, extent, kMaxExtent);
  }
  if (block < 1) refuse("the block's {} count is {}; it must be at least 1", name, block);
  if (first_block < 0) {
    refuse("the first block's {} count is {}; it must not be negative", name, first_block);
  }
  if (start < 0 || start >= classes) {
    refuse("the first owner's {0} is {1}; the process grid has {0}s 0 to {2}", name, start,
           classes - 1);
  }
  return Axis::cyclic(extent, first_block == 0 ? block : first_block, block, classes,
                      static_cast<int>(start));
}

std::shared_ptr<const planning::Owners> grid_owners(const ProcessGrid& grid) {
  const Index count = Index{grid.rows} * grid.cols;
  if (grid.rows < 1 || grid.cols < 1 || count > kMaxRanks) {
    refuse("the process grid is {}x{}; it must have from 1 to {} ranks", grid.rows, grid.cols,
           kMaxRanks);
  }
  if (grid.ranks.empty())
    return std::make_shared<planning::Owners>(grid.rows, grid.cols, grid.order);
  if (std::ssize(grid.ranks) != count) {
    refuse("the {}x{} process grid lists {} ranks; it needs {}", grid.rows, grid.cols,
           grid.ranks.size(), count);
  }
  std::vector<int> sorted = grid.ranks;
  std::sort(sorted.begin(), sorted.end());
  for (const int rank : {sorted.front(), sorted.back()}) {
    if (rank < 0 || rank >= kMaxRanks) refuse("the process grid lists {}, which is no rank", rank);
  }
  if (const auto twice = std::adjacent_find(sorted.begin(), sorted.end()); twice != sorted.end()) {
    refuse("the process grid lists rank {} twice; its ranks must be distinct", *twice);
  }
  const planning::Owners places(grid.rows, grid.cols, grid.order);
  std::vector<int> owners = places.table();
  for (int& owner : owners) owner = grid.ranks[owner];
  return std::make_shared<planning::Owners>(grid.rows, grid.cols, std::move(owners));
}

Axis split_axis(const char* name, std::vector<Index> splits) {
  if (splits.empty()) refuse("{} is empty; it must start with 0", name);
  if (splits.front() != 0) refuse("{} starts with {}; it must start with 0", name, splits.front());
  for (size_t i = 1; i < splits.size(); ++i) {
    if (splits[i] < splits[i - 1]) {
      refuse("{}[{}] is {}, after {}; splits must not decrease", name, i, splits[i], splits[i - 1]);
    }
  }
  if (splits.back() > kMaxExtent) {
    refuse("{} ends with {}; the most is {}", name, splits.back(), kMaxExtent);
  }
  std::vector<int> classes(splits.size() - 1);
  std::iota(classes.begin(), classes.end(), 0);
  return Axis::listed(std::move(splits), std::move(classes));
}

std::vector<Index> local_indices(const Layout& layout, int rank, int d) {
  layout.validate();
  const Axis& axis = layout.distribution().axes[d];
  const planning::OwnedCells owned(layout.distribution(), rank);
  std::vector<Index> indices;
  for (const auto [cls, origin] : owned.classes[d]) {
    const Index count = axis.class_size(cls);
    for (Index local = 0; local < count; ++local)
      indices.push_back(axis.global(cls, planning::LocalIndex(local)));
  }
  return indices;
}

const Layout& empty_layout() {
  static const Layout empty =
      planning::make_layout(Axis::listed({0}, {}), Axis::listed({0}, {}), std::vector<int>());
  return empty;
}

}  // namespace

Layout::Layout() : Layout(empty_layout()) {}

Layout::Layout(std::shared_ptr<const planning::Distribution> distribution)
    : distribution_(std::move(distribution)),
      size_{distribution_->axes[kRows].extent(), distribution_->axes[kCols].extent()} {}

Layout Layout::block_cyclic(Extent size, Extent block, const ProcessGrid& grid, Offset first_owner,
                            Extent first_block) {
  return deferring_faults([&] {
    auto owners = grid_owners(grid);
    Axis rows =
        cyclic_axis("row", size.rows, block.rows, first_block.rows, grid.rows, first_owner.row);
    Axis cols =
        cyclic_axis("column", size.cols, block.cols, first_block.cols, grid.cols, first_owner.col);
    return planning::make_layout(std::move(rows), std::move(cols), std::move(owners));
  });
}

Layout Layout::grid(std::vector<Index> row_splits, std::vector<Index> col_splits,
                    const std::vector<std::vector<int>>& owners) {
  return deferring_faults([&] {
    Axis rows = split_axis("row_splits", std::move(row_splits));
    Axis cols = split_axis("col_splits", std::move(col_splits));
    if (std::ssize(owners) != rows.classes()) {
      refuse("owners has {} rows, but row_splits makes {} block rows", owners.size(),
             rows.classes());
    }
    std::vector<int> table;
    for (size_t i = 0; i < owners.size(); ++i) {
      if (std::ssize(owners[i]) != cols.classes()) {
        refuse("owners[{}] has {} entries, but col_splits makes {} block columns", i,
               owners[i].size(), cols.classes());
      }
      for (size_t j = 0; j < owners[i].size(); ++j) {
        if (owners[i][j] < 0 || owners[i][j] >= kMaxRanks) {
          refuse("owner {} of block ({}, {}) is not a rank", owners[i][j], i, j);
        }
        table.push_back(owners[i][j]);
      }
    }
    return planning::make_layout(std::move(rows), std::move(cols), std::move(table));
  });
}

Layout Layout::invalid(const std::string& why) {
  auto faulty = std::make_shared<planning::Distribution>(empty_layout().distribution());
  faulty->fingerprint = {};
  faulty->fault = why.empty() ? "it is invalid" : why;
  return Layout(std::move(faulty));
}

Layout Layout::submatrix(Offset offset, Extent size) const {
  return deferring_faults([&] {
    validate();
    if (std::min({offset.row, offset.col, size.rows, size.cols}) < 0 ||
        size.rows > size_.rows - offset.row || size.cols > size_.cols - offset.col) {
      refuse("the {}x{} submatrix at ({}, {}) does not lie inside the {}x{} matrix", size.rows,
             size.cols, offset.row, offset.col, size_.rows, size_.cols);
    }
    Layout part = *this;
    part.offset_ = {offset_.row + offset.row, offset_.col + offset.col};
    part.size_ = size;
    return part;
  });
}

Layout Layout::relabeled(std::span<const int> relabeling) const {
  return deferring_faults([&] {
    if (std::ssize(relabeling) < rank_count()) {
      refuse("the relabeling has {} entries, but the layout has {} ranks", relabeling.size(),
             rank_count());
    }
    std::vector<bool> taken(relabeling.size());
    for (const int rank : relabeling) {
      if (rank < 0 || rank >= std::ssize(taken) || taken[rank]) {
        refuse("the relabeling is not a permutation: rank {} is out of range or repeated", rank);
      }
      taken[rank] = true;
    }
    if (std::is_sorted(relabeling.begin(), relabeling.end())) return *this;
    std::vector<int> owners = distribution_->owners->table();
    for (int& owner : owners) owner = relabeling[owner];
    const auto& axes = distribution_->axes;
    return planning::make_layout(axes[kRows], axes[kCols], std::move(owners))
        .submatrix(offset_, size_);
  });
}

void Layout::validate() const {
  if (!distribution_->fault.empty()) refuse("{}", distribution_->fault);
}

int Layout::owner(Index row, Index col) const {
  validate();
  if (row < 0 || col < 0 || row >= size_.rows || col >= size_.cols) {
    refuse("element ({}, {}) is outside the {}x{} matrix", row, col, size_.rows, size_.cols);
  }
  const auto& [rows, cols] = distribution_->axes;
  return distribution_->owner({rows.interval(rows.find(offset_.row + row)).cls,
                               cols.interval(cols.find(offset_.col + col)).cls});
}

int Layout::rank_count() const {
  validate();
  return distribution_->rank_count();
}

Extent Layout::local_size(int rank) const {
  validate();
  return planning::OwnedCells(*distribution_, rank).local_size;
}

std::vector<Index> Layout::local_rows(int rank) const { return local_indices(*this, rank, kRows); }
std::vector<Index> Layout::local_cols(int rank) const { return local_indices(*this, rank, kCols); }

std::vector<Block> Layout::blocks(int rank) const {
  validate();
  const auto& [rows, cols] = distribution_->axes;
  std::vector<Block> found;
  const planning::OwnedCells owned(*distribution_, rank);
  for (const auto [row_class, col_class] : owned.cells) {
    for (Index n = 0; n < cols.intervals_in(col_class); ++n) {
      for (Index m = 0; m < rows.intervals_in(row_class); ++m) {
        const Index i = rows.nth_interval(row_class, m);
        const Index j = cols.nth_interval(col_class, n);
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
  if (offset_ != other.offset_ || size_ != other.size_) return false;
  const planning::Distribution& a = *distribution_;
  const planning::Distribution& b = *other.distribution_;
  return &a == &b || (a.fingerprint == b.fingerprint && a.axes == b.axes &&
                      *a.owners == *b.owners && a.fault == b.fault);
}

}  // namespace relayout
