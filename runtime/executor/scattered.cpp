#include "runtime/executor/scattered.hpp"

#include "runtime/executor/tile_lines.hpp"

namespace relayout::runtime {
namespace {

using planning::Cell;
using planning::Coordinates;
using Class = planning::OwnedCells::Class;

/// A partition point that mostly lies a few steps on.
template <class Iterator, class Test>
Iterator skip_while(Iterator first, Iterator last, Test test) {
  constexpr int kFew = 8;
  for (int n = 0; n < kFew; ++n, ++first) {
    if (first == last || !test(*first)) return first;
  }
  return std::partition_point(first, last, test);
}

/// Calls `visit(class, first index, length)` for the stretches of a selection along one of the
/// blocks' own axes, cut at their edges.
template <class Visit>
void for_each_in_class(const CellPlanes& blocks, const Selection& selection, int axis,
                       Visit visit) {
  const std::span<const Class> classes = blocks.storage().owned().classes[axis].span();
  const int d = blocks.own(axis);
  auto next = classes.begin();
  for_each_stretch(*selection.sets[d], selection.positions[d], [&](Coordinates at, Index left) {
    while (left > 0) {
      const Index local = at[blocks.side()];
      next = skip_while(next, classes.end(), [=](Class one) { return one.origin <= local; });
      const Index length = next == classes.end() ? left : std::min(left, next->origin - local);
      visit(next[-1], at, length);
      at = advanced(at, length);
      left -= length;
    }
  });
}

}  // namespace

void move_scattered(const CellPlanes& blocks, const Selection& selection, int d, const Plane& other,
                    ElementSizes sizes, MoveKernel kernel, const Scalars& scalars) {
  const std::span<const Cell> cells = blocks.storage().owned().cells.span();
  const int down = blocks.own(kRows);
  std::array<Coordinates, 2> first;
  std::array<Index, 2> lengths;
  const auto move_block = [&](const Plane& block) {
    const Plane& from = blocks.side() == kSource || other.data == nullptr ? block : other;
    const Plane& to = blocks.side() == kSource ? other : block;
    const bool adjacent = from.stride[d] == sizes.from && to.stride[d] == sizes.to;
    const Segment line = {from.offset(d, first[d]),
                          to.offset(d, first[d]),
                          adjacent ? lengths[d] * sizes.to : sizes.to,
                          adjacent ? 1 : lengths[d],
                          from.stride[d],
                          to.stride[d]};
    kernel({&line, 1},
           {from.data + from.offset(1 - d, first[1 - d]), to.data + to.offset(1 - d, first[1 - d]),
            lengths[1 - d], from.stride[1 - d], to.stride[1 - d]},
           scalars);
  };
  for_each_in_class(blocks, selection, kCols, [&](Class col, const Coordinates& left, Index width) {
    auto cell = cells.begin();
    for_each_in_class(
        blocks, selection, kRows, [&](Class row, const Coordinates& top, Index height) {
          cell = skip_while(cell, cells.end(), [&](const Cell& one) {
            return std::pair(one[kCols], one[kRows]) < std::pair(col.number, row.number);
          });
          Plane block = blocks.patch(cell - cells.begin());
          block.origin[down] += row.origin;
          block.origin[1 - down] += col.origin;
          first[down] = top;
          first[1 - down] = left;
          lengths[down] = height;
          lengths[1 - down] = width;
          move_block(block);
        });
  });
}

}  // namespace relayout::runtime
