#pragma once

#include <utility>

#include "runtime/executor/tile_lines.hpp"

namespace relayout::runtime {

/// Moves the lines of selections from one plane to another.
class Mover {
 public:
  /// Lines run along dimension `d`. `list` has room for a segment for each element of a line.
  Mover(const Selection& selection, int d, const Plane& from, const Plane& to, ElementSizes sizes,
        Segment* list)
      : across_(1 - d),
        lines_(selection.sets[across_]),
        from_(from),
        to_(to),
        list_(list),
        sizes_(sizes) {
    if (selection.sets[d]->listing) {
      along_ = selection.sets[d];
      span_ = selection.positions[d];
      return;
    }
    const Index element_bytes = sizes.to;
    const bool adjacent = from.stride[d] == sizes.from && to.stride[d] == element_bytes;
    selection.sets[d]->for_each_unordered(selection.positions[d], [&](const planning::Run& run) {
      const Segment stretches = {from.offset(d, run.start),
                                 to.offset(d, run.start),
                                 run.length * element_bytes,
                                 run.count,
                                 run.stride[from.coordinate[d]] * from.stride[d],
                                 run.stride[to.coordinate[d]] * to.stride[d]};
      if (adjacent || run.length == 1) return append(stretches);
      for (Index k = 0; k < run.count; ++k) {
        append({stretches.from + k * stretches.from_step, stretches.to + k * stretches.to_step,
                element_bytes, run.length, from.stride[d], to.stride[d]});
      }
    });
  }

  /// Makes the next lines that are moved land at the start of the destination.
  void rewind_to(Index line) { to_.origin[across_] = line; }

  void move(Range positions, MoveKernel kernel, const Scalars& scalars) const {
    if (along_ != nullptr) return move_listed_elements(positions, kernel, scalars);
    if (count_ == 0) return;
    if (lines_->listing && count_ == 1 && list_[0].count == 1) {
      return run_listed(
          listed(across_, *lines_, positions, list_[0].from, list_[0].to, list_[0].bytes), sizes_,
          kernel, scalars);
    }
    lines_->for_each(positions, [&](const planning::Run& run) {
      Lines lines = {from_.data + from_.offset(across_, run.start),
                     to_.data + to_.offset(across_, run.start), run.length, from_.stride[across_],
                     to_.stride[across_]};
      const Index from_step = run.stride[from_.coordinate[across_]] * lines.from_pitch;
      const Index to_step = run.stride[to_.coordinate[across_]] * lines.to_pitch;
      if (run.length == 1)
        return apply({lines.from, lines.to, run.count, from_step, to_step}, kernel, scalars);
      if (run.count > 1 && run.length <= kMostAcross && (is_solid(lines) || is_narrow())) {
        return apply_across(lines, {lines.from, lines.to, run.count, from_step, to_step}, kernel,
                            scalars);
      }
      for (Index k = 0; k < run.count; ++k) {
        apply({lines.from + k * from_step, lines.to + k * to_step, lines.count, lines.from_pitch,
               lines.to_pitch},
              kernel, scalars);
      }
    });
  }

 private:
  /// `from` and `to` are offsets in the other dimension.
  ListedMove listed(int d, const IndexSet& set, Range positions, Index from, Index to,
                    Index bytes) const {
    return {from_.data + from,
            to_.data + to,
            listed_side(set, from_.coordinate[d], from_.origin[d], from_.stride[d]),
            listed_side(set, to_.coordinate[d], to_.origin[d], to_.stride[d]),
            positions.begin,
            positions.end,
            set.size,
            bytes};
  }

  void move_listed_elements(Range positions, MoveKernel kernel, const Scalars& scalars) const {
    for_each_index(*lines_, positions, [&](const planning::Coordinates& line) {
      run_listed(listed(1 - across_, *along_, span_, from_.offset(across_, line),
                        to_.offset(across_, line), sizes_.to),
                 sizes_, kernel, scalars);
    });
  }

  /// Joins stretches that are adjacent on both planes.
  void append(Segment next) {
    if (next.from_step == sizes_.read(next.bytes) && next.to_step == next.bytes)
      next.bytes *= std::exchange(next.count, 1);
    if (count_ > 0 && next.count == 1) {
      Segment& last = list_[count_ - 1];
      if (last.count == 1 && last.from + sizes_.read(last.bytes) == next.from &&
          last.to + last.bytes == next.to) {
        last.bytes += next.bytes;
        return;
      }
    }
    list_[count_++] = next;
  }

  /// True if the lines are one stretch on both planes.
  bool is_solid(const Lines& lines) const {
    const Segment& only = list_[0];
    return count_ == 1 && only.count == 1 && sizes_.read(only.bytes) == lines.from_pitch &&
           only.bytes == lines.to_pitch;
  }

  /// True if a line is so little that the inner loop should go across the lines.
  bool is_narrow() const {
    Index stretches = 0;
    for (Index n = 0; n < count_ && stretches <= kMostNarrowStretches; ++n)
      stretches += list_[n].bytes < kCacheLine ? list_[n].count : kMostNarrowStretches + 1;
    return stretches <= kMostNarrowStretches;
  }

  /// Takes a few solid or narrow `lines` as one line, and repeats that as `repeats` says.
  void apply_across(const Lines& lines, const Lines& repeats, MoveKernel kernel,
                    const Scalars& scalars) const {
    std::array<Segment, kMostNarrowStretches> across;
    size_t count = 0;
    if (is_solid(lines)) {
      across[count++] = {list_[0].from, list_[0].to, list_[0].bytes * lines.count, 1, 0, 0};
    } else {
      for (const Segment& along : std::span(list_, count_)) {
        for (Index k = 0; k < along.count; ++k) {
          across[count++] = {along.from + k * along.from_step,
                             along.to + k * along.to_step,
                             along.bytes,
                             lines.count,
                             lines.from_pitch,
                             lines.to_pitch};
        }
      }
    }
    kernel({across.data(), count}, repeats, scalars);
  }

  void apply(const Lines& lines, MoveKernel kernel, const Scalars& scalars) const {
    if (is_solid(lines))
      return apply_across(lines, {lines.from, lines.to, 1, 0, 0}, kernel, scalars);
    if (lines.count == 1 || !is_narrow())
      return kernel({list_, static_cast<size_t>(count_)}, lines, scalars);
    const Index whole = lines.count / kMostAcross;
    const Lines repeats = {lines.from, lines.to, whole, kMostAcross * lines.from_pitch,
                           kMostAcross * lines.to_pitch};
    Lines some = lines;
    some.count = kMostAcross;
    if (whole > 0) apply_across(some, repeats, kernel, scalars);
    some.count = lines.count % kMostAcross;
    if (some.count == 0) return;
    apply_across(some,
                 {lines.from + whole * repeats.from_pitch, lines.to + whole * repeats.to_pitch, 1,
                  repeats.from_pitch, repeats.to_pitch},
                 kernel, scalars);
  }

  static constexpr Index kMostNarrowStretches = 8;
  /// So many lines stay in the first-level cache from one stretch of theirs to the next.
  static constexpr Index kMostAcross = 128;

  int across_ = 0;
  const IndexSet* lines_ = nullptr;
  const IndexSet* along_ = nullptr;  ///< If it is listed. There are no segments then.
  Range span_;
  Plane from_;
  Plane to_;
  Segment* list_ = nullptr;
  ElementSizes sizes_;
  Index count_ = 0;
};

}  // namespace relayout::runtime
