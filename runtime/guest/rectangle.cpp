#include "runtime/guest/rectangle.hpp"

#include "runtime/binding/aliasing.hpp"
#include "runtime/binding/arithmetic.hpp"

namespace relayout::runtime {
namespace {

/// One tile.
constexpr Index kMostRectangleBytes = Index{512} << 10;
/// A transpose is read element by element here. Beyond this, planning it costs less.
constexpr Index kMostTransposed = 1024;

constexpr Index kLongLine = 2048;

/// How many of the first `size` indices a process holds.
Index local_count(const detail::CyclicAxis& axis, int process, Index size) {
  return planning::count_in_cycle(
      size, axis.first_block, axis.block, axis.processes,
      planning::turn_in_cycle(process, axis.first_owner, axis.processes));
}

/// Calls `visit(local column, kept local rows)` for the columns that have any in the triangle.
template <class Visit>
void for_each_kept_column(const detail::CyclicTransform& transform, std::array<int, 2> place,
                          Index height, Visit visit) {
  const auto& [rows, cols] = transform.target.axes;
  const bool upper = transform.triangle.side == Triangle::Side::upper;
  const Index lag = (upper ? 1 : 0) - transform.triangle.diagonal;
  Index local = 0;
  for (Index block = planning::turn_in_cycle(place[kCols], cols.first_owner, cols.processes);;
       block += cols.processes) {
    const Index end = cols.first_block + block * cols.block;
    const Index begin = block == 0 ? 0 : end - cols.block;
    if (begin >= transform.size.cols) return;
    for (Index col = begin; col < std::min(end, transform.size.cols); ++col, ++local) {
      const Index edge =
          local_count(rows, place[kRows], std::clamp<Index>(col + lag, 0, transform.size.rows));
      const Range kept = upper ? Range{0, edge} : Range{edge, height};
      if (!kept.empty()) visit(local, kept);
    }
  }
}

bool combine_small_rectangle(const detail::CyclicTransform& transform, std::array<int, 2> place,
                             const detail::LocalOperands& operands) {
  const Index width = local_count(transform.target.axes[kCols], place[kCols], transform.size.cols);
  if (width == 0) return true;
  const Index height = local_count(transform.target.axes[kRows], place[kRows], transform.size.rows);
  if (height == 0) return true;
  const Index bytes = transform.type.bytes;
  const bool turned = transform.op != Op::identity;
  if (height * width > (turned ? kMostTransposed : kMostRectangleBytes) ||
      height * width * bytes > kMostRectangleBytes)
    return false;

  Arithmetic arithmetic =
      choose_arithmetic(transform.type, transform.op, operands.alpha, operands.beta);
  if (arithmetic.kernel == nullptr) return true;
  auto* const to = static_cast<std::byte*>(operands.target);
  const Index to_pitch = operands.target_leading_dimension * bytes;
  Lines lines = {to, to, width, to_pitch, to_pitch};
  Index from_step = bytes;
  if (arithmetic.reads_source) {
    lines.from = static_cast<const std::byte*>(operands.source);
    lines.from_pitch = operands.source_leading_dimension * bytes;
    std::array<Range, 4> sizes = {
        {{0, turned ? width : height}, {0, turned ? height : width}, {0, height}, {0, width}}};
    std::array strides = {bytes, lines.from_pitch, bytes, to_pitch};
    if (share_bytes({sizes.data(), strides.data(), const_cast<std::byte*>(lines.from)},
                    {&sizes[2], &strides[2], to}, bytes))
      return false;
    if (turned) std::swap(from_step, lines.from_pitch);
  }
  const auto column = [&](Index col, Range rows) {
    const bool solid = from_step == bytes;
    return Segment{.from = col * lines.from_pitch + rows.begin * from_step,
                   .to = col * to_pitch + rows.begin * bytes,
                   .bytes = solid ? rows.size() * bytes : bytes,
                   .count = solid ? 1 : rows.size(),
                   .from_step = from_step,
                   .to_step = bytes};
  };

  if (transform.triangle.side == Triangle::Side::all) {
    Segment each = column(0, {0, height});
    if (each.bytes == lines.from_pitch && each.bytes == to_pitch && each.count == 1) {
      each.bytes *= std::exchange(lines.count, 1);
    } else if (height == 1) {
      each = {0, 0, bytes, std::exchange(lines.count, 1), lines.from_pitch, to_pitch};
    }
    // What follows a long line is mostly the next line, or the next call's.
    arithmetic.scalars.prefetch = arithmetic.scalars.cold_target = each.bytes >= kLongLine;
    arithmetic.kernel({&each, 1}, lines, arithmetic.scalars);
    return true;
  }
  std::array<Segment, 32> columns;
  size_t count = 0;
  lines.count = 1;
  for_each_kept_column(transform, place, height, [&](Index col, Range rows) {
    columns[count++] = column(col, rows);
    if (count == columns.size())
      arithmetic.kernel({columns.data(), std::exchange(count, 0)}, lines, arithmetic.scalars);
  });
  if (count > 0) arithmetic.kernel({columns.data(), count}, lines, arithmetic.scalars);
  return true;
}

}  // namespace

constinit decltype(rectangle) rectangle = {{"rectangle", kFills | kMasked | kTransposes | kScales},
                                           combine_small_rectangle};

}  // namespace relayout::runtime
