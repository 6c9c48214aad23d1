#pragma once

#include "runtime/schedule/storage.hpp"

namespace relayout::runtime {

/// `lines` stretches of `length` bytes, `pitch` apart, from the address `begin`.
struct Bytes {
  Index begin;
  Index length;
  Index pitch;
  Index lines;
  Index end() const { return begin + (lines - 1) * pitch + length; }
};

bool share_bytes(Bytes a, Bytes b);

/// Finds matrices that share bytes. Parts of one array that only interleave do not.
class AliasFinder {
 public:
  struct Pair {
    int first;
    int second;
  };

  void clear() { matrices_.clear(); }
  /// Matrices are numbered from 0 as they are added. Null stands for one that is not used.
  void add(const Storage* storage, bool written);

  /// The pairs that share bytes, of which at least one is written. Valid until the next call.
  std::span<const Pair> find();

 private:
  struct Region : Bytes {
    int matrix;
  };

  struct Matrix {
    const Storage* storage;
    bool written;
    Range bounds;
  };

  static Region region(const Patch& patch, int matrix);
  bool may_clash(int a, int b) const;

  SmallVector<Matrix, 2> matrices_;
  std::vector<Region> regions_;
  std::vector<Pair> pairs_;
};

}  // namespace relayout::runtime
