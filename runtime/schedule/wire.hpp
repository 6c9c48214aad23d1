#pragma once

#include "runtime/schedule/schedule.hpp"

// The wire format. A package is its pieces, in the order of its groups, tiles and parts. A piece is
// its kept elements in `wire_order`, without padding, in the smaller of the two types. A chunk ends
// between two pieces. Whatever packs or unpacks takes all of that from here.

namespace relayout::runtime {

/// The dimension along which the lines of a plane travel.
inline int wire_line(const Group& group) { return group.orientation().source_along; }

/// The target's axes, first the one along which a piece's elements follow one another.
inline Permutation wire_order(const Group& group) {
  if (group.in_bricks) return group.orientation().source_order;
  Permutation order = group.orientation().axes;
  std::swap(order[0], order[wire_line(group)]);
  return order;
}

/// Calls `visit(selection)` for the kept part of each line of a plane along dimension `d`. Along
/// the `wire_line`, that is the order in which a triangle travels.
template <class Visit>
void for_each_kept_line(const Products& products, const Selection& plane, int d, Visit visit) {
  Selection line = plane;
  for (Index n = plane.positions[1 - d].begin; n < plane.positions[1 - d].end; ++n) {
    if (products.has(kMasked)) line.positions[d] = products.kept(plane, d, n);
    line.positions[1 - d] = {n, n + 1};
    if (!line.positions[d].empty()) visit(line);
  }
}

/// Where a piece lies in its package. One that stays on its rank has no chunk.
struct PiecePlace {
  int chunk = -1;
  Index offset = 0;  ///< From the start of the chunk.
  Index bytes = 0;
};

/// Cuts the packages into chunks. Calls `visit(tile, part, place)` for each piece that has
/// elements: on the side `kSource` for those that the rank sends, and on `kTarget` for those that
/// it writes.
template <class Visit>
void for_each_piece(const Schedule& schedule, Coordinate side, Visit visit) {
  const auto& packages = schedule.packages(side);
  SmallVector<PiecePlace, 8> last(packages.size());
  for (TileCursor cursor(schedule.groups_of(side)); !cursor.done(); cursor.advance()) {
    const Tile& tile = cursor.tile();
    for (const Part& part : schedule.parts_of(*tile.group)) {
      const Index bytes = tile.piece_bytes(part);
      if (bytes == 0) continue;
      PiecePlace staying;
      PiecePlace& place = part.package == kLocal ? staying : last[part.package];
      place.offset += std::exchange(place.bytes, bytes);
      if (part.package != kLocal &&
          (place.chunk < 0 || place.offset + bytes > packages[part.package].limit))
        place = {place.chunk + 1, 0, bytes};
      visit(tile, part, place);
    }
  }
}

/// Notes the chunks of a schedule whose groups are formed, and in a debug build its `signature`.
void measure_chunks(Schedule& schedule, int rank);

}  // namespace relayout::runtime
