#include "runtime/rectangle.hpp"

#include "runtime/aliasing.hpp"
#include "runtime/arithmetic.hpp"

namespace relayout::runtime {
namespace {

/// One tile.
constexpr Index kMostBytes = Index{512} << 10;
/// A transpose is read element by element here. Beyond this, planning it costs less.
constexpr Index kMostTransposed = 1024;

}  // namespace

bool combine_small_rectangle(const detail::CyclicTransform& transform, std::array<int, 2> place,
                             const detail::LocalOperands& operands) {
  const planning::Axis cols = cyclic_axis(transform.target.axes[kCols], transform.size.cols);
  const Index width = cols.class_size(place[kCols]);
  if (width == 0) return true;
  const planning::Axis rows = cyclic_axis(transform.target.axes[kRows], transform.size.rows);
  const Index height = rows.class_size(place[kRows]);
  if (height == 0) return true;
  const Index bytes = transform.type.bytes;
  const bool turned = transform.op != Op::identity;
  if (height * width > (turned ? kMostTransposed : kMostBytes / bytes)) return false;

  const Arithmetic arithmetic =
      choose_arithmetic(transform.type, transform.op, operands.alpha, operands.beta);
  if (arithmetic.kernel == nullptr) return true;
  auto* const to = static_cast<std::byte*>(operands.target);
  const Index to_pitch = operands.target_leading_dimension * bytes;
  Lines lines = {to, to, width, to_pitch, to_pitch};
  Index from_step = bytes;
  if (arithmetic.reads_source) {
    lines.from = static_cast<const std::byte*>(operands.source);
    lines.from_pitch = operands.source_leading_dimension * bytes;
    if (share_bytes({reinterpret_cast<std::intptr_t>(lines.from), (turned ? width : height) * bytes,
                     lines.from_pitch, turned ? height : width},
                    {reinterpret_cast<std::intptr_t>(to), height * bytes, to_pitch, width})) {
      return false;
    }
    if (turned) std::swap(from_step, lines.from_pitch);
  }
  const auto apply = [&](Range kept, const Lines& some) {
    Segment segment = {
        kept.begin * from_step, kept.begin * bytes, bytes, kept.size(), from_step, bytes};
    if (from_step == bytes) segment.bytes *= std::exchange(segment.count, 1);
    arithmetic.kernel({&segment, 1}, some, arithmetic.scalars);
  };

  const Triangle triangle = transform.triangle;
  if (triangle.side == Triangle::Side::all) {
    apply({0, height}, lines);
    return true;
  }
  const bool upper = triangle.side == Triangle::Side::upper;
  for (Index col = 0; col < width; ++col) {
    const Index edge = rows.count_below(
        place[kRows], cols.global(place[kCols], col) - triangle.diagonal + (upper ? 1 : 0));
    const Range kept = upper ? Range{0, edge} : Range{edge, height};
    if (!kept.empty())
      apply(kept, {lines.from + col * lines.from_pitch, to + col * to_pitch, 1, 0, 0});
  }
  return true;
}

}  // namespace relayout::runtime
