#include "runtime/schedule/tile.hpp"

#include <cmath>

namespace relayout::runtime {
namespace {

using planning::divide_up;

/// Cuts `size` into equal lengths of at most `most`, on whole vectors where that fits.
Index balanced(Index size, Index most) {
  constexpr Index kUnit = 16;
  if (size <= most) return size;
  if (most < 2 * kUnit) return most;
  return round_up(divide_up(size, divide_up(size, most / kUnit * kUnit)), kUnit);
}

/// Whole lines where source and target run the same way, and near squares where they do not.
void shape_plane(Group& group, const IndexSet& along, const BufferSizes& sizes) {
  const Index area = sizes.tile_bytes / group.products().target.element_bytes();
  Index length = sizes.line_limit;
  if (group.orientation().transposing()) {
    const auto side = static_cast<Index>(std::sqrt(static_cast<double>(2 * area)));
    length = std::min(length, std::max(side, area / group.lines->size));
  } else if (!group.merged && !group.products().has(kMasked | kListed | kJoined) &&
             along.runs.size() == 1 && along.head == 1 && along.runs[0].count == 1) {
    length = area;
  }
  group.tile_length = balanced(group.span.size(), length);
  const Index lines = area / group.tile_length;
  // In a transpose, the source's lines run across the target's.
  group.tile_lines =
      balanced(group.lines->size,
               group.orientation().transposing() ? std::min(lines, sizes.line_limit) : lines);
}

/// A length for each axis of the target.
using Lengths = std::array<Index, kMaxAxes>;

/// A read waits for memory and a write mostly does not, so the source's stretches are this many
/// times as long.
constexpr Index kReadsPerWrite = 4;

/// Lengthens a tile's stretches on the side where they fall short, until it has `area` elements.
Lengths shape_brick(const Lengths& whole, const Orientation& orientation, Index area) {
  Lengths tile;
  tile.fill(1);
  // The weighted length of a stretch, and the axis that ends it.
  const auto stretch = [&](const Permutation& order, Index weight) {
    Index length = weight;
    for (const int d : order) {
      length *= tile[d];
      if (tile[d] < whole[d]) return std::pair(length, d);
    }
    return std::pair(length, -1);
  };
  for (Index elements = 1;;) {
    const int d = std::min(stretch(orientation.target_order, kReadsPerWrite),
                           stretch(orientation.source_order, 1))
                      .second;
    if (d < 0) return tile;
    const Index others = elements / tile[d];
    const Index longer = std::min({2 * tile[d], whole[d], area / others});
    if (longer == tile[d]) break;
    elements = others * (tile[d] = longer);
  }
  for (int d = 0; d < kMaxAxes; ++d) tile[d] = divide_up(whole[d], divide_up(whole[d], tile[d]));
  return tile;
}

}  // namespace

Range Member::merged_span(const Product& product) const {
  if (products->is_irregular()) return products->bundle(product).span;
  return products->window(kTarget, orientation.axes[orientation.target_along])
      .local_range(set(product, orientation.target_along).target_class);
}

void shape_tiles(Group& group, const IndexSet& along, const BufferSizes& sizes) {
  if (group.stack == nullptr) return shape_plane(group, along, sizes);
  Stack& stack = *group.stack;
  const Orientation& orientation = group.orientation();
  const Index area = sizes.tile_bytes / group.products().target.element_bytes();
  if (group.in_bricks) {
    Lengths whole;
    whole.fill(1);
    whole[orientation.axes[kRows]] = group.span.size();
    whole[orientation.axes[kCols]] = group.lines->size;
    for (int n = 0; n < stack.count; ++n) whole[orientation.axes[2 + n]] = stack.sets[n]->size;
    // A brick is in the cache in two orders at once.
    const Lengths tile = shape_brick(whole, orientation, divide_up(area, 2));
    group.tile_length = tile[orientation.axes[kRows]];
    group.tile_lines = tile[orientation.axes[kCols]];
    for (int n = 0; n < stack.count; ++n) stack.tile_depths[n] = tile[orientation.axes[2 + n]];
  } else {
    shape_plane(group, along, sizes);
    Index room = area / (group.tile_length * group.tile_lines);
    for (int n = 0; n < stack.count; ++n)
      room /= stack.tile_depths[n] = std::min(room, stack.sets[n]->size);
  }
  for (int n = 0; n < stack.count; ++n)
    stack.layers *= divide_up(stack.sets[n]->size, stack.tile_depths[n]);
}

std::array<Range, Stack::kMost> Stack::positions(Index layer) const {
  std::array<Range, kMost> ranges;
  for (int n = 0; n < count; ++n) {
    const Index steps = divide_up(sets[n]->size, tile_depths[n]);
    const Index first = layer % steps * tile_depths[n];
    ranges[n] = {first, std::min(first + tile_depths[n], sets[n]->size)};
    layer /= steps;
  }
  return ranges;
}

Selection Tile::piece(const Part& part) const {
  const int d = group->orientation().target_along;
  Selection selection;
  selection.sets[d] = part.set;
  selection.sets[1 - d] = group->lines;
  selection.positions[d] = group->merged ? part.set->positions_in(kTarget, span) : span;
  selection.positions[1 - d] = lines;
  return selection;
}

Index Tile::piece_bytes(const Part& part) const {
  const Products& products = group->products();
  return products.kept_elements(piece(part)) * planes * products.sent_bytes;
}

void TileCursor::restart(std::span<const Group> groups) {
  end_ = groups.data() + groups.size();
  enter(groups.data(), 0);
}

void TileCursor::enter(const Group* group, Index layer) {
  tile_.group = group;
  if (done()) return;
  tile_.span = {group->span.begin, group->span.begin + group->tile_length};
  tile_.lines = {0, group->tile_lines};
  tile_.layer = layer;
  tile_.planes = 1;
  if (group->stack == nullptr) return;
  const auto positions = group->stack->positions(layer);
  for (int n = 0; n < group->stack->count; ++n) tile_.planes *= positions[n].size();
}

void TileCursor::advance() {
  const Group& group = *tile_.group;
  const auto step = [](Index from, Index length, Index end) {
    return Range{from, std::min(from + length, end)};
  };
  if (tile_.span.end < group.span.end) {
    tile_.span = step(tile_.span.end, group.tile_length, group.span.end);
  } else if (tile_.lines.end < group.lines->size) {
    tile_.span = step(group.span.begin, group.tile_length, group.span.end);
    tile_.lines = step(tile_.lines.end, group.tile_lines, group.lines->size);
  } else if (group.stack != nullptr && tile_.layer + 1 < group.stack->layers) {
    enter(&group, tile_.layer + 1);
  } else {
    enter(&group + 1, 0);
  }
}

}  // namespace relayout::runtime
