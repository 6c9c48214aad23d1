// The ways to make a layout. Each checks its arguments.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "base/fail.hpp"
#include "planning/layout/index_list.hpp"

namespace relayout {
namespace {

using planning::Axis;
using planning::index_text;
using planning::kMaxExtent;
using planning::kMaxRanks;
using planning::Owners;
using planning::shape_text;

/// Turns a refusal into a layout that remembers it.
template <class Make>
Layout deferring_faults(Make make) {
  try {
    return make();
  } catch (const Error& error) {
    return Layout::invalid(error.what());
  }
}

/// `place` is what the process grid has along it.
Axis cyclic_axis(const char* name, const char* place, Index extent, Index block, Index first_block,
                 int classes, Index start) {
  if (extent < 0 || extent > kMaxExtent) {
    refuse("the {} count is {}; it must be from 0 to {}", name, extent, kMaxExtent);
  }
  if (block < 1) refuse("the block's {} count is {}; it must be at least 1", name, block);
  if (first_block < 0) {
    refuse("the first block's {} count is {}; it must not be negative", name, first_block);
  }
  if (start < 0 || start >= classes) {
    refuse("the first owner's {0} is {1}; the process grid has {0}s 0 to {2}", place, start,
           classes - 1);
  }
  return Axis::cyclic(extent, first_block == 0 ? block : first_block, block, classes,
                      static_cast<int>(start));
}

std::shared_ptr<const Owners> grid_owners(std::span<const int> grid, Order order,
                                          const std::vector<int>& ranks) {
  if (grid.size() == 1) return grid_owners(std::array{grid[0], 1}, order, ranks);
  Index count = 1;
  for (const int side : grid) count = side < 1 || count > kMaxRanks ? kMaxRanks + 1 : count * side;
  if (count > kMaxRanks) {
    refuse("the process grid is {}; it must have from 1 to {} ranks", fmt::join(grid, "x"),
           kMaxRanks);
  }
  if (ranks.empty()) return std::make_shared<Owners>(grid, order);
  if (std::ssize(ranks) != count) {
    refuse("the {} process grid lists {} ranks; it needs {}", fmt::join(grid, "x"), ranks.size(),
           count);
  }
  std::vector<int> sorted = ranks;
  std::sort(sorted.begin(), sorted.end());
  for (const int rank : {sorted.front(), sorted.back()}) {
    if (rank < 0 || rank >= kMaxRanks) refuse("the process grid lists {}, which is no rank", rank);
  }
  if (const auto twice = std::adjacent_find(sorted.begin(), sorted.end()); twice != sorted.end()) {
    refuse("the process grid lists rank {} twice; its ranks must be distinct", *twice);
  }
  const Owners places(grid, order);
  std::vector<int> owners = places.table();
  for (int& owner : owners) owner = ranks[owner];
  return std::make_shared<Owners>(grid, std::move(owners));
}

Axis split_axis(const char* name, std::vector<Index> splits) {
  if (splits.empty()) refuse("{} is empty; it must start with 0", name);
  if (splits.front() != 0) refuse("{} starts with {}; it must start with 0", name, splits.front());
  for (size_t i = 1; i < splits.size(); ++i) {
    if (splits[i] < splits[i - 1]) {
      refuse("{}[{}] is {}, after {}; splits must not decrease", name, counted(i), splits[i],
             splits[i - 1]);
    }
  }
  if (splits.back() > kMaxExtent) {
    refuse("{} ends with {}; the most is {}", name, splits.back(), kMaxExtent);
  }
  return Axis::split_at(std::move(splits));
}

void check_shape(const Shape& shape) {
  if (shape.empty() || shape.size() > kMaxAxes)
    refuse("the shape has {} axes; it must have from 1 to {}", shape.size(), kMaxAxes);
  for (size_t d = 0; d < shape.size(); ++d) {
    if (shape[d] < 0 || shape[d] > kMaxExtent)
      refuse("axis {} has the length {}; it must be from 0 to {}", counted(d), shape[d],
             kMaxExtent);
  }
}

void check_entries(const char* name, size_t entries, size_t axes) {
  if (entries != axes)
    refuse("{} has {} entries; it needs one for each of {} axes", name, entries, axes);
}

void refuse_lists(const Layout& layout, const char* what) {
  if (layout.distribution().list) refuse("index lists cannot {}", what);
}

/// The same local arrays, with a cell for each rank that is one interval of each axis.
Layout as_boxes(const Layout& layout) {
  const planning::Distribution& given = layout.distribution();
  if (given.has_boxes()) return layout;
  std::vector<Box> boxes(layout.rank_count());
  for (int rank = 0; rank < std::ssize(boxes); ++rank) {
    const planning::OwnedCells owned(given, rank);
    if (owned.cells.empty()) continue;
    boxes[rank] = layout.box(rank);
    bool is_box = true;
    size_t cells = 1;
    for (int d = 0; d < layout.axis_count(); ++d) {
      is_box = is_box && boxes[rank].stop[d] - boxes[rank].start[d] == owned.local_shape[d];
      cells *= std::ranges::count_if(
          owned.classes[d], [&](auto own) { return given.axes[d].class_size(own.number) > 0; });
    }
    if (!is_box || cells != owned.cells.size())
      refuse("a halo needs one box on each rank, but the blocks of rank {} form none", rank);
  }
  Shape whole;
  for (int d = 0; d < layout.axis_count(); ++d) whole.push_back(given.axes[d].extent());
  return Layout::boxes(whole, boxes).window(layout.start(), layout.shape());
}

/// `name()` says which box it is.
template <class Name>
[[noreturn]] void refuse_box(const Shape& shape, const Box& box, Name name, const char* hint = "") {
  refuse("{} goes from {} to {}; it must lie in the {} array, and not stop before it starts{}",
         name(), index_text(box.start), planning::tuple_text(box.stop), shape_text(shape), hint);
}

std::string box_name(size_t n, bool is_numbered) {
  return is_numbered ? fmt::format("box {}", counted(n)) : fmt::format("the box of rank {}", n);
}

/// An empty box may lie anywhere, and is moved inside. Another may pass an end by one period.
std::vector<planning::Region> regions_of(const Shape& shape, const std::vector<Box>& boxes,
                                         bool are_numbered) {
  check_shape(shape);
  const size_t most = are_numbered ? planning::kMostHoldings : kMaxRanks;
  if (boxes.size() > most) refuse("there are {} boxes; the most is {}", boxes.size(), most);
  std::vector<planning::Region> regions(boxes.size());
  for (size_t n = 0; n < boxes.size(); ++n) {
    const auto& [start, stop] = boxes[n];
    const auto name = [&] { return box_name(n, are_numbered); };
    const bool is_absent = start.empty() && stop.empty();
    if (!is_absent && (start.size() != shape.size() || stop.size() != shape.size())) {
      refuse("{} goes from {} to {}; the array has {} axes", name(), index_text(start),
             planning::tuple_text(stop), shape.size());
    }
    const bool is_empty = is_absent || !std::ranges::equal(start, stop, std::less());
    for (size_t d = 0; d < shape.size(); ++d) {
      const planning::Range range =
          is_absent ? planning::Range() : planning::Range{start[d], stop[d]};
      if (range.end < range.begin ||
          (!is_empty && (range.begin < -shape[d] || range.end > 2 * shape[d])))
        refuse_box(shape, boxes[n], name);
      regions[n].ranges[d] = !is_empty
                                 ? range
                                 : planning::Range{std::clamp<Index>(range.begin, 0, shape[d]),
                                                   std::clamp<Index>(range.end, 0, shape[d])};
    }
  }
  return regions;
}

/// Refuses the first box that passes an end of an axis which the halo does not make periodic.
void check_ends(const Layout& layout) {
  const planning::Distribution& given = layout.distribution();
  for (int d = 0; d < layout.axis_count(); ++d) {
    if (!given.axes[d].has_span_past_end() || given.halo.periodic[d]) continue;
    const std::vector<Box> boxes = planning::list_boxes(layout);
    Shape whole(layout.axis_count());
    for (size_t n = 0; n < whole.size(); ++n) whole[n] = given.axes[n].extent();
    const auto bad = std::ranges::find_if(
        boxes, [&](const Box& box) { return box.start[d] < 0 || box.stop[d] > whole[d]; });
    refuse_box(
        whole, *bad, [&] { return box_name(bad - boxes.begin(), layout.has_numbered_boxes()); },
        ". It may pass an end only of an axis that with_halo makes periodic");
  }
}

/// With a box that passes an end it is faulty, but `with_halo` can yet make that axis periodic.
Layout awaiting_periods(const Layout& boxes) {
  try {
    check_ends(boxes);
    return boxes;
  } catch (const Error& error) {
    auto faulty =
        std::make_shared<planning::Distribution>(Layout::invalid(error.what()).distribution());
    faulty->if_periodic = std::make_shared<planning::Distribution>(boxes.distribution());
    return Layout(std::move(faulty));
  }
}

}  // namespace

Layout detail::tiled_matrix(Shape row_splits, Shape col_splits,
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
          refuse("owner {} of block ({}, {}) is not a rank", owners[i][j], counted(i), counted(j));
        }
        table.push_back(owners[i][j]);
      }
    }
    return planning::make_layout(planning::both(std::move(rows), std::move(cols)),
                                 std::move(table));
  });
}

Layout Layout::block_cyclic(const Shape& shape, const Shape& block, const std::vector<int>& grid,
                            const CyclicOptions& options) {
  return deferring_faults([&] {
    const bool is_matrix = shape.size() == 2;
    if (!is_matrix) check_shape(shape);
    check_entries("the block", block.size(), shape.size());
    check_entries("the grid", grid.size(), shape.size());
    const auto entry = [&](const char* name, const Shape& list, size_t d) {
      if (!list.empty()) check_entries(name, list.size(), shape.size());
      return list.empty() ? 0 : list[d];
    };
    auto owners = grid_owners(grid, options.order, options.ranks);
    planning::Axes axes;
    for (size_t d = 0; d < shape.size(); ++d) {
      const Index first_block = entry("the first block", options.first_block, d);
      const Index first_owner = entry("the first owner", options.first_owner, d);
      const char* const line = d == 0 ? "row" : "column";
      try {
        axes.push_back(cyclic_axis(is_matrix ? line : "element", is_matrix ? line : "place",
                                   shape[d], block[d], first_block, grid[d], first_owner));
      } catch (const Error& error) {
        if (is_matrix) throw;
        refuse("axis {}: {}", counted(d), error.what());
      }
    }
    return planning::make_layout(std::move(axes), std::move(owners));
  });
}

Layout Layout::tiled(std::vector<Shape> splits, std::vector<int> owners) {
  return deferring_faults([&] {
    check_shape(Shape(splits.size()));
    planning::Axes axes;
    double blocks = 1;
    for (size_t d = 0; d < splits.size(); ++d) {
      axes.push_back(
          split_axis(fmt::format("splits[{}]", counted(d)).c_str(), std::move(splits[d])));
      blocks *= axes.back().classes();
    }
    if (static_cast<double>(owners.size()) != blocks)
      refuse("there are {} owners, but the splits make {} blocks", owners.size(), blocks);
    for (size_t n = 0; n < owners.size(); ++n) {
      if (owners[n] < 0 || owners[n] >= kMaxRanks)
        refuse("owner {} of block {} is not a rank", owners[n], counted(n));
    }
    return planning::make_layout(std::move(axes), std::move(owners));
  });
}

Layout Layout::split(const Shape& shape, const std::vector<int>& grid,
                     const std::vector<int>& ranks) {
  return deferring_faults([&] {
    check_shape(shape);
    check_entries("the grid", grid.size(), shape.size());
    auto owners = grid_owners(grid, Order::row_major, ranks);
    planning::Axes axes;
    for (size_t d = 0; d < shape.size(); ++d) {
      Shape splits(grid[d] + 1);
      for (Index n = 0; n <= grid[d]; ++n)
        splits[n] = shape[d] / grid[d] * n + std::min(n, shape[d] % grid[d]);
      axes.push_back(Axis::split_at(std::move(splits)));
    }
    return planning::make_layout(std::move(axes), std::move(owners));
  });
}

Layout Layout::boxes(const Shape& shape, const std::vector<Box>& boxes) {
  return deferring_faults([&] {
    return awaiting_periods(planning::make_boxes(shape, regions_of(shape, boxes, false)));
  });
}

Layout Layout::boxes(const Shape& shape, const std::vector<Box>& boxes, std::vector<int> owners) {
  return deferring_faults([&] {
    const std::vector<planning::Region> regions = regions_of(shape, boxes, true);
    if (owners.size() != boxes.size())
      refuse("there are {} owners, but {} boxes", owners.size(), boxes.size());
    for (size_t n = 0; n < owners.size(); ++n) {
      if (owners[n] < 0 || owners[n] >= kMaxRanks)
        refuse("owner {} of box {} is not a rank", owners[n], counted(n));
    }
    std::vector<int> numbers(boxes.size());
    std::iota(numbers.begin(), numbers.end(), 0);
    return awaiting_periods(
        planning::make_numbered_boxes(shape, regions, std::move(owners), std::move(numbers)));
  });
}

Layout Layout::window(const Shape& start, const Shape& shape) const {
  return deferring_faults([&] {
    validate();
    check_entries("the window's start", start.size(), axis_count());
    check_entries("the window's shape", shape.size(), axis_count());
    Layout part = *this;
    for (size_t d = 0; d < shape.size(); ++d) {
      if (start[d] < 0 || shape[d] < 0 || shape[d] > shape_[d] - start[d]) {
        refuse("the {} window at {} does not lie inside the {} {}", shape_text(shape),
               index_text(start), shape_text(this->shape()), planning::noun_of(*this));
      }
      if (const auto& list = distribution_->list;
          list && list->axis == static_cast<int>(d) && shape[d] != shape_[d])
        refuse("a window cannot cut axis {}, which has the index lists", counted(d));
      part.start_[d] += start[d];
      part.shape_[d] = shape[d];
    }
    return part;
  });
}

Layout Layout::replicated(const std::vector<int>& originals) const {
  return deferring_faults([&] {
    refuse_lists(*this, "be replicated; give several ranks the same list");
    if (has_numbered_boxes())
      refuse("numbered boxes cannot be replicated; list a box once for each rank that holds it");
    if (originals.size() > kMaxRanks)
      refuse("there are {} originals; the most is {}", originals.size(), kMaxRanks);
    const int held = rank_count();
    const Owners& owners = *distribution_->owners;
    std::vector<int> all(std::max<size_t>(originals.size(), held));
    std::vector<bool> holds(all.size());
    for (const int owner : owners.table()) holds[owner] = true;
    for (int rank = 0; rank < std::ssize(all); ++rank) {
      const int named = rank < std::ssize(originals) ? originals[rank] : rank;
      if (named != rank && holds[owners.copies().original(rank)])
        refuse("rank {} has a place of its own in it, so it cannot be a copy of rank {}", rank,
               named);
      if (named != rank && (named < 0 || named >= held || !holds[owners.copies().original(named)]))
        refuse("rank {} is to be a copy of rank {}, which holds nothing", rank, named);
      all[rank] = owners.copies().original(named);
    }
    return planning::with_owners(*this, owners.table(), all);
  });
}

Layout Layout::with_halo(const Shape& width, const std::vector<bool>& periodic) const {
  return with_rim({width, width}, periodic);
}

Layout Layout::with_rim(const RimWidths& widths, const std::vector<bool>& periodic) const {
  // Each is a product of its own in every plan.
  constexpr double kMostImages = 1 << 16;
  if (distribution_->if_periodic)
    return Layout(distribution_->if_periodic).with_rim(widths, periodic);
  return deferring_faults([&] {
    validate();
    refuse_lists(*this, "have a halo; put the ghosts in the lists");
    const auto entry = [&](const Shape& list, int d) {
      if (list.size() != 1) check_entries("the halo's width", list.size(), axis_count());
      const Index width = list[d % list.size()];
      if (width < 0 || width > kMaxExtent)
        refuse("the halo's width is {}; it must be from 0 to {}", width, kMaxExtent);
      return width;
    };
    planning::Halo halo;
    double images = 1;
    for (int d = 0; d < axis_count(); ++d) {
      const Axis& axis = distribution_->axes[d];
      halo.low[d] = entry(widths.low, d);
      halo.high[d] = entry(widths.high, d);
      if (periodic.size() != 1) check_entries("periodic", periodic.size(), axis_count());
      halo.periodic[d] = periodic[d % periodic.size()] && axis.extent() > 0 &&
                         (halo.width(d) > 0 || axis.has_span_past_end());
      images *= static_cast<double>(planning::count_images(axis, halo, d));
    }
    if (images > kMostImages)
      refuse("the halo wraps around to {} images of the array; the most is {}", images,
             kMostImages);
    Layout made = planning::with_rims(as_boxes(*this), halo);
    check_ends(made);
    return made;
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
    refuse_lists(*this, "be relabeled");
    std::vector<int> owners = distribution_->owners->table();
    for (int& owner : owners) owner = relabeling[owner];
    const planning::Copies& copies = distribution_->owners->copies();
    std::vector<int> originals(copies.any() ? relabeling.size() : 0);
    for (int rank = 0; rank < std::ssize(originals); ++rank)
      originals[relabeling[rank]] = relabeling[copies.original(rank)];
    return planning::with_owners(*this, std::move(owners), originals);
  });
}

}  // namespace relayout
