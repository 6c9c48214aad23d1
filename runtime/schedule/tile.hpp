#pragma once

#include "runtime/schedule/buffer_sizes.hpp"
#include "runtime/schedule/products.hpp"

namespace relayout::runtime {

constexpr int kLocal = -1;
/// The most senders whose pieces are merged into one tile.
constexpr int kMostParts = 16;

/// A member of a batch as the ranks have agreed on it, which is all that a schedule may depend on.
struct Member {
  /// The set of dimension `d` of a product's plane, or from 2 on, that of a stacked axis.
  const IndexSet& set(const Product& product, int d) const {
    return products->set(product, orientation.axes[d]);
  }
  /// The local indices along the target's lines that a product is merged over.
  Range merged_span(const Product& product) const;

  const Products* products;
  Orientation orientation;
  int number = 0;   ///< Its place among its stage's members.
  Needs needs = 0;  ///< All that its products, its orientation and its buffers need.
};

/// One product of a group.
struct Part {
  const IndexSet* set;  ///< Along the target's lines.
  int source_cell;
  int package;  ///< The package that it travels in, or `kLocal`.
  bool stays;   ///< As in its product.
};

/// The stacked axes of a group, in the order of `Orientation::axes`. They are cut into *layers*,
/// and a tile has the same rectangle of each plane of one.
struct Stack {
  static constexpr int kMost = kMaxAxes - 2;

  /// The positions that a layer has of each set.
  std::array<Range, kMost> positions(Index layer) const;

  int count = 0;
  std::array<const IndexSet*, kMost> sets = {};
  std::array<Index, kMost> tile_depths = {};
  Index layers = 1;
};

/// Products that lie on the same lines of one cell of the target, and are cut into tiles together.
///
/// A group is one product, unless short stretches from several source cells interleave along the
/// lines. Those are *merged*, so that each line is written once, in order. Two opposite faces
/// of a halo are a group too, but are not merged.
struct Group {
  const Products& products() const { return *member->products; }
  const Orientation& orientation() const { return member->orientation; }

  const Member* member;
  int target_cell;
  Term term;
  bool merged;
  Index stretch;          ///< If merged: about how many elements come from one part at a time.
  const IndexSet* lines;  ///< Across the target's lines.
  Range parts;
  Range span;    ///< Along the lines: local indices if merged, otherwise positions.
  Stack* stack;  ///< Null for a matrix.
  Index tile_length = 0;
  Index tile_lines = 0;
  Range gates = {};  ///< In the schedule's `gates`: what a term of a sum waits for.
  /// Its planes are too small to be worked on one by one, so a tile is moved as a whole: a *brick*.
  bool in_bricks = false;
};

/// A rectangle of a group. What one part contributes to it is a *piece*.
struct Tile {
  const Group* group = nullptr;
  Range span = {};
  Range lines = {};
  Index layer = 0;
  Index planes = 1;

  /// What a part has of each of the tile's planes.
  Selection piece(const Part& part) const;
  /// What the piece takes of its package.
  Index piece_bytes(const Part& part) const;
  Index area() const { return span.size() * lines.size() * planes; }
};

/// Goes through the tiles of consecutive groups. They are never listed, as they grow with the
/// matrix.
class TileCursor {
 public:
  TileCursor() = default;
  explicit TileCursor(std::span<const Group> groups) { restart(groups); }
  void restart(std::span<const Group> groups);
  bool done() const { return tile_.group == end_; }
  const Tile& tile() const { return tile_; }
  void advance();
  void skip_group() { enter(tile_.group + 1, 0); }

 private:
  void enter(const Group* group, Index layer);

  Tile tile_;
  const Group* end_ = nullptr;
};

/// Sets the size of a group's tiles. `along` is the set of its first part.
void shape_tiles(Group& group, const IndexSet& along, const BufferSizes& sizes);

}  // namespace relayout::runtime
