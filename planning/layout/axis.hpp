#pragma once

#include <algorithm>
#include <relayout/layout.hpp>
#include <vector>

#include "base/encoder.hpp"

namespace relayout::planning {

/// With these bounds a block size times a class count cannot overflow.
constexpr Index kMaxExtent = Index{1} << 40;
constexpr int kMaxRanks = 1 << 22;

constexpr Index divide_up(Index a, Index b) { return (a + b - 1) / b; }
/// Also of a negative number.
constexpr Index divide_down(Index a, Index b) { return a / b - (a % b < 0 ? 1 : 0); }

struct Range {
  Index begin = 0;
  Index end = 0;
  Index size() const { return end - begin; }
  bool empty() const { return end <= begin; }
  auto operator<=>(const Range&) const = default;  // NOLINT(modernize-use-nullptr)
};

inline Range intersection(Range a, Range b) {
  return {std::max(a.begin, b.begin), std::min(a.end, b.end)};
}

/// An index of one kind. It reads as a number, but cannot be passed for one of another kind.
template <class Kind>
class IndexOf {
 public:
  constexpr explicit IndexOf(Index value) : value_(value) {}
  template <class Other>
  IndexOf(IndexOf<Other>) = delete;
  constexpr operator Index() const { return value_; }

 private:
  Index value_;
};
using GlobalIndex = IndexOf<struct InTheAxis>;
using LocalIndex = IndexOf<struct InTheClass>;
using SetPosition = IndexOf<struct InTheSet>;

/// How many of the first `size` indices lie in one class of a cycle, whose turn is so many blocks
/// after the first.
constexpr Index count_in_cycle(Index size, Index first_block, Index block, Index classes,
                               Index turn) {
  if (classes == 1) return size;
  const Index first = turn == 0 ? std::min(size, first_block) : 0;
  if (size <= first_block) return first;
  const Index rest = size - first_block;
  const Index earlier_blocks = (turn == 0 ? classes : turn) - 1;
  return first + rest / (block * classes) * block +
         std::clamp<Index>(rest % (block * classes) - earlier_blocks * block, 0, block);
}

constexpr int turn_in_cycle(int cls, int start, int classes) {
  return cls - start + (cls < start ? classes : 0);
}

/// One block of an axis.
struct Interval {
  Index begin = 0;
  Index end = 0;
  int cls = 0;
  Index local = 0;  ///< The local index of `begin`.
};

/// Maps each index of one dimension to a class. The *local index* of an index is the number of
/// earlier indices of its class. Arguments are trusted: `Layout` checks them.
class Axis {
 public:
  Axis() = default;
  /// A block of `first_block` indices in class `start`, then blocks of `block`, round-robin.
  static Axis cyclic(Index extent, Index first_block, Index block, int classes, int start);
  /// Interval i is [splits[i], splits[i + 1]), in class `class_of[i]`.
  static Axis listed(std::vector<Index> splits, std::vector<int> class_of);
  /// The same, with a class for each interval.
  static Axis split_at(std::vector<Index> splits);
  /// For boxes: class c is `spans[c]`. They are sorted, and may overlap, leave gaps or pass the
  /// ends, so an index has no one class. `find` and `find_local` do not apply.
  static Axis spanned(Index extent, std::vector<Range> spans);

  Index extent() const { return extent_; }
  int classes() const { return classes_; }
  bool is_cyclic() const { return block_ > 0; }
  bool is_spanned() const { return !is_cyclic() && splits_.empty(); }

  // Cyclic axes only.
  Index first_block() const { return first_block_; }
  Index block() const { return block_; }
  int start() const { return start_; }
  // Listed axes only.
  const std::vector<Index>& splits() const { return splits_; }
  const std::vector<int>& class_of() const { return class_of_; }
  // Spanned axes only.
  const std::vector<Range>& spans() const { return spans_; }
  bool has_span_past_end() const { return has_span_past_end_; }

  Index interval_count() const;
  Interval interval(Index number) const;
  /// The number of the interval that holds an index.
  Index find(Index index) const;

  /// How many intervals a class has, and the number of its n-th.
  Index intervals_in(int cls) const;
  Index nth_interval(int cls, Index n) const;
  /// The n for which the n-th interval of a class holds a local index.
  Index find_local(int cls, Index local) const;

  /// How many indices of a class lie below one, which may be outside the axis.
  LocalIndex count_below(int cls, GlobalIndex below) const;
  Index class_size(int cls) const {
    return is_spanned() ? spans_[cls].size() : count_below(cls, GlobalIndex(extent_));
  }
  GlobalIndex global(int cls, LocalIndex local) const;
  /// The first index of a class from `index` on. If there is none, it is at least the extent.
  Index next_in(int cls, Index index) const;

  /// Bounds on the length of a non-empty interval that is neither the first nor the last, and on
  /// that of any interval.
  Index shortest() const { return is_cyclic() ? block_ : shortest_; }
  Index longest() const { return is_cyclic() ? std::max(block_, first_block_) : longest_; }

  Index memory_bytes() const;
  void encode(Encoder& encoder) const;
  Fingerprint fingerprint() const;
  bool operator==(const Axis&) const = default;

 private:
  /// The number of a class's first interval on a cyclic axis.
  Index turn(int cls) const { return turn_in_cycle(cls, start_, classes_); }

  Index extent_ = 0;
  int classes_ = 0;

  Index first_block_ = 0;
  Index block_ = 0;
  int start_ = 0;

  Index shortest_ = kMaxExtent;
  Index longest_ = 0;
  bool has_span_past_end_ = false;
  std::vector<Range> spans_;
  std::vector<Index> splits_;
  std::vector<int> class_of_;
  std::vector<Index> local_of_;
  // The intervals of class c are by_class_[class_begin_[c] .. class_begin_[c + 1]).
  std::vector<Index> by_class_;
  std::vector<Index> class_begin_;
};

/// The part of an axis that a submatrix covers.
struct Window {
  const Axis* axis = nullptr;
  Index offset = 0;
  Index size = 0;

  /// The local indices of a class that lie inside.
  Range local_range(int cls) const { return {count_below(cls, 0), count_below(cls, size)}; }
  /// What a class of a spanned axis has of it, counted from its start. It may be empty.
  Range span(int cls) const {
    const Range whole = axis->spans()[cls];
    return intersection({whole.begin - offset, whole.end - offset}, {0, size});
  }
  // Between local indices and those that count from the window's start.
  LocalIndex count_below(int cls, Index index) const {
    return axis->count_below(cls, GlobalIndex(offset + index));
  }
  Index index_of(int cls, LocalIndex local) const { return axis->global(cls, local) - offset; }
};

}  // namespace relayout::planning
