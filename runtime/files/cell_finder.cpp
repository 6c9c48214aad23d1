#include "runtime/files/cell_finder.hpp"

#include <numeric>

#include "planning/layout/overlay.hpp"

namespace relayout::runtime {

using planning::Holding;
using planning::Holdings;
using planning::Region;

CellFinder::CellFinder(const RawView& local, Index element_bytes, planning::Zone zone)
    : share_(local.layout, local.rank, element_bytes, zone) {
  storage_.bind(local);
  if (!owners_.is_grid()) boxes_ = {holdings_of(layout_, zone), layout_.axis_count()};
}

Region CellFinder::bounds_within(const Region& region) const {
  if (owners_.is_grid()) return region;
  Region bounds = Region::nothing();
  for (const int n : boxes_.places(region))
    bounds = around(bounds, intersection(boxes_.all()[n].region, region));
  return bounds;
}

bool CellFinder::has_many_cells() const {
  constexpr Index kFewCells = 4;
  return !layout_.distribution().axes[0].is_cyclic() && owners_.most_cells_of_a_rank() > kFewCells;
}

void CellFinder::append_cells(const Region& region, int joined_axis, Holdings& found) const {
  // The blocks that meet the region, with the joined axis last.
  std::vector<int> order(layout_.axis_count());
  std::iota(order.begin(), order.end(), 0);
  if (joined_axis >= 0) std::swap(order[joined_axis], order.back());
  std::vector<std::vector<std::pair<int, Range>>> blocks(order.size());
  std::vector<int> counts;
  for (const int d : order) {
    const planning::Axis& axis = layout_.distribution().axes[d];
    const Index start = layout_.start(d);
    for (Index at = region.ranges[d].begin; at < region.ranges[d].end;) {
      const planning::Interval block = axis.interval(axis.find(start + at));
      const Index end = std::min(block.end - start, region.ranges[d].end);
      blocks[d].emplace_back(block.cls, Range{std::exchange(at, end), end});
    }
    counts.push_back(static_cast<int>(blocks[d].size()));
  }
  Holding next = {};
  planning::Cell step = {};
  do {
    for (size_t n = 0; n < order.size(); ++n)
      std::tie(next.cell[order[n]], next.region.ranges[order[n]]) = blocks[order[n]][step[n]];
    next.owner = owners_.of(next.cell);
    if (joined_axis >= 0 && step[order.size() - 1] > 0 && found.back().owner == next.owner) {
      found.back().region.ranges[joined_axis].end = next.region.ranges[joined_axis].end;
    } else {
      found.push_back(next);
    }
  } while (planning::next_cell(step, counts));
}

RawBox CellFinder::memory_of(const Holding& own, int number) const {
  const Patch& patch = storage_.patches()[share_.owned().find(own.cell)];
  RawBox box = {.number = number, .stride_count = layout_.axis_count()};
  Index offset = 0;
  for (int d = 0; d < layout_.axis_count(); ++d) {
    const planning::HeldAxis axis(layout_, own, d);
    offset += (axis.local(axis.range.begin) - patch.local[d].begin) * patch.stride[d];
    box.strides[d] = patch.stride[d];
  }
  box.data = patch.data + offset;
  return box;
}

RawView CellFinder::part(std::span<const Region> regions, int joined_axis) const {
  Holdings found;
  for (const Region& region : regions) {
    if (owners_.is_grid() && !region.empty()) append_cells(region, joined_axis, found);
    for (const int n : boxes_.places(region))
      found.emplace_back(boxes_.all()[n]).region = intersection(boxes_.all()[n].region, region);
  }
  std::vector<Region> boxes;
  std::vector<int> ranks;
  auto memory = std::make_shared<std::vector<RawBox>>();
  for (const Holding& piece : found) {
    for (const int rank : owners_.copies().holders(piece.owner)) {
      if (rank == share_.rank())
        memory->push_back(memory_of(piece, static_cast<int>(boxes.size())));
      boxes.push_back(piece.region);
      ranks.push_back(rank);
    }
  }
  std::vector<int> numbers(boxes.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  return {
      .layout = make_numbered_boxes(layout_.shape(), boxes, std::move(ranks), std::move(numbers)),
      .rank = share_.rank(),
      .boxes = std::move(memory)};
}

}  // namespace relayout::runtime
