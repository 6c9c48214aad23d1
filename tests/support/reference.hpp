#pragma once

#include <gmock/gmock.h>

#include <relayout/error.hpp>
#include <relayout/planner.hpp>

#include "tests/support/random.hpp"

// Random layouts, with their owners worked out by plain arithmetic and never by the library.

namespace relayout::test {

struct ReferenceLayout {
  /// Counted from the window's corner.
  int owner(Index row, Index col) const {
    return owners[block_of[0][offset.row + row]][block_of[1][offset.col + col]];
  }
  ReferenceLayout relabeled(const std::vector<int>& relabeling) const;

  Layout layout;
  Offset offset;
  Extent size;
  std::array<std::vector<int>, 2> block_of;  ///< For each row, and column, of the whole matrix.
  std::vector<std::vector<int>> owners;      ///< By block.
};

/// Block-cyclic or a general grid, perhaps a window on a larger matrix.
ReferenceLayout random_layout(Random& random, Extent size, int ranks);

struct ReferenceTransform {
  Transform transform() const { return {source.layout, target.layout, op, triangle}; }
  bool writes(Index row, Index col) const;
  int sender(Index row, Index col) const {
    return op == Op::identity ? source.owner(row, col) : source.owner(col, row);
  }

  ReferenceLayout source;
  ReferenceLayout target;
  Op op;
  Triangle triangle;
};

std::vector<ReferenceTransform> random_batch(Random& random, int ranks, Index largest);
std::vector<Transform> transforms(const std::vector<ReferenceTransform>& batch);

/// By sender and label, element by element. Runs are not counted.
using Packages = std::vector<std::vector<Package>>;
Packages count_packages(const std::vector<ReferenceTransform>& batch, int ranks,
                        Index element_bytes);

/// The message of the `Error` that `work` throws, or "no error".
std::string error_of(const std::function<void()>& work);

}  // namespace relayout::test
