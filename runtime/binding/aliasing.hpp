#pragma once

#include "runtime/binding/storage.hpp"

namespace relayout::runtime {

/// Exact, but for strides so tangled that a bounded search cannot tell. Those count as sharing.
bool meet_within_bounds(const Patch& a, Index a_bytes, const Patch& b, Index b_bytes);

inline bool share_bytes(const Patch& a, const Patch& b, Index element_bytes) {
  return !intersection(a.bounds(element_bytes), b.bounds(element_bytes)).empty() &&
         meet_within_bounds(a, element_bytes, b, element_bytes);
}

/// Finds matrices that share bytes. Parts of one array that only interleave do not.
class AliasFinder {
 public:
  using Pair = std::pair<int, int>;

  void clear() { matrices_.clear(); }
  /// Matrices are numbered from 0 as they are added. Null stands for one that is not used.
  void add(const Storage* storage, bool written);
  /// Around its addresses.
  Range bounds(int matrix) const { return matrices_[matrix].bounds; }

  /// The pairs that share bytes, of which at least one is written. Valid until the next call.
  std::span<const Pair> find();

 private:
  struct Region {
    Range bounds;  ///< Two can share bytes only if these meet.
    const Patch* patch;
    int matrix;
  };

  struct Matrix {
    const Storage* storage;
    bool written;
    Range bounds;
  };

  Index bytes_of(int matrix) const { return matrices_[matrix].storage->element_bytes(); }
  /// Calls `visit(span)` for each chain of regions whose bounds meet, if one of them is written.
  template <class Visit>
  void for_each_chain(std::span<Region> regions, Visit visit) const;
  /// Where regions interleave, their addresses modulo their common stride tell them apart better.
  void fold(std::span<Region> chain) const;
  void compare(std::span<const Region> chain);

  SmallVector<Matrix, 2> matrices_;
  SmallVector<Region, 2> wholes_;  ///< One for each matrix that has elements.
  std::vector<Region> regions_;
  std::vector<Pair> pairs_;
};

}  // namespace relayout::runtime
