#pragma once

#include "runtime/kernels/listed.hpp"

namespace relayout::runtime {

/// Nested loops that each step through two pieces of memory. They may run in any order.
class Nest {
 public:
  struct Loop {
    Index count;
    Index from;  ///< The step in bytes.
    Index to;
    bool operator==(const Loop&) const = default;
  };

  Nest(const std::byte* from, std::byte* to, ElementSizes sizes)
      : from_(from), to_(to), sizes_(sizes) {}

  /// At most two for each axis.
  void add(const Loop& loop) {
    if (loop.count > 1) loops_[count_++] = loop;
  }
  /// One more loop, which goes by a list. Its addresses and bytes are the nest's.
  void set_list(const ListedMove& list) { list_ = list; }
  bool has_list() const { return list_.size > 0; }
  void shift(Index from, Index to) {
    from_ += from;
    to_ += to;
  }

  const std::byte* from() const { return from_; }
  std::byte* to() const { return to_; }

  /// Fuses the loops that are adjacent on both sides. Returns the bytes that then lie in a row.
  Index simplify();
  /// The loops that `simplify` has left, the target's fastest first.
  std::span<const Loop> loops() const { return std::span(loops_).first(count_); }

  /// Simplifies it, and gives the innermost loops to a kernel. With
  /// room in `lines`, a plain copy may be transposed in vectors.
  void run(MoveKernel kernel, const Scalars& scalars, std::span<const std::byte*> lines = {});

 private:
  class Cursor;

  void fuse();
  /// Moves one stretch at a time, and fetches those that come later in any loop.
  void run_scattered(Index bytes, MoveKernel kernel, const Scalars& scalars) const;
  void run_list(Index bytes, MoveKernel kernel, const Scalars& scalars) const;
  /// Does it all in vectors if it can. `bytes` is what lies in a row on both sides.
  bool transpose(Index bytes, std::span<const std::byte*> lines);
  /// Calls `visit(from, to)` for each step of the loops from `first` on.
  template <class Visit>
  void for_each_outer(int first, Visit visit) const;

  const std::byte* from_;
  std::byte* to_;
  ElementSizes sizes_;
  ListedMove list_;
  int count_ = 0;
  std::array<Loop, 2 * kMaxAxes + 2> loops_;
};

}  // namespace relayout::runtime
