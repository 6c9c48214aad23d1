#pragma once

#include <relayout/transform.hpp>

#include "planning/layout/mask.hpp"
#include "planning/layout/permutation.hpp"
#include "runtime/kernels/convert.hpp"
#include "runtime/schedule/orientation.hpp"
#include "runtime/schedule/path.hpp"
#include "runtime/schedule/share.hpp"

namespace relayout::runtime {

using planning::Coordinate;
using planning::IndexSet;
using planning::kSource;
using planning::kTarget;
using planning::Term;

/// A plane of a product of index sets, or a rectangle of one.
struct Selection {
  std::array<const IndexSet*, 2> sets = {};
  std::array<Range, 2> positions = {};

  Index elements() const { return positions[kRows].size() * positions[kCols].size(); }
};

/// Products that differ only in their sets on the irregular axis, where they interleave.
struct Bundle {
  int number = 0;     ///< Among the bundles of a receiver of lists.
  Range span = {};    ///< The target's local indices around all of them.
  Index stretch = 0;  ///< About how many come from one product at a time. 0 for no bundle.
};

/// One product of a package that this rank sends or receives.
struct Product {
  int peer;
  int source_cell;  ///< Its cell in this rank's share of the source, or -1.
  int target_cell;  ///< Its cell in this rank's share of the target, or -1.
  int first_factor;
  Term term = Term::first;
  /// It may be in place already: it is this rank's own, comes from no rim, wraps alike on both
  /// sides, and stays in the box of its number.
  bool stays = false;
  int bundle = -1;  ///< Its place in `bundles`, if it is in one.
};

/// A term of a sum that has to be added before another. Both are places in `receives`.
struct Precedence {
  int earlier;
  int later;     ///< Equal to `earlier` if one product has several terms of an element.
  bool in_step;  ///< They have the same elements, and so the same tiles.
};

/// What one rank sends and receives for one member of a batch. It knows no memory and no scalars.
struct Products {
  /// The transform's target is already relabeled. It is empty until `find_products`.
  /// `fine` is for the cells of a fine grid, where nothing else keeps them apart.
  Products(const Transform& whole, int rank, Conversion element_types,
           Share::Cells fine = Share::Cells::joined);

  Index memory_bytes() const;
  bool has(Needs any) const { return (needs & any) != 0; }
  const Share& share(Coordinate side) const { return side == kSource ? source : target; }
  /// The axis that one side has for an axis of the target.
  int own_axis(Coordinate side, int axis) const { return side == kSource ? axes[axis] : axis; }
  planning::Window window(Coordinate side, int axis) const {
    return planning::window(share(side).layout(), own_axis(side, axis));
  }

  /// A product's set for an axis of the target.
  const IndexSet& set(const Product& product, int axis) const {
    return sets[factors[product.first_factor + axis]];
  }
  Index elements(const Product& product) const;
  Bundle bundle(const Product& product) const {
    return product.bundle < 0 ? Bundle() : bundles[product.bundle];
  }
  /// Returns a `Product::bundle`.
  int add_bundle(const Bundle& added);
  /// Takes the place in `sets` for each axis, and returns a `Product::first_factor`.
  int add_factors(const planning::Cell& places);
  /// After the last product.
  void finish();

  /// True if sets may be listed. The two ends of a package then keep a set in different forms, and
  /// a merged tile may have gaps.
  bool is_irregular() const { return has(kListed | kJoined); }
  /// True if the sender converts, and false if the receiver does or neither.
  bool narrows() const { return convert != nullptr && sent_bytes == target.element_bytes(); }

  /// The kept positions of one line of a selection, along dimension `d`.
  Range kept(const Selection& selection, int d, Index line) const;
  enum class Cover { none, part, all };
  Cover cover(const Selection& selection) const;
  Index kept_elements(const Selection& selection) const;

  Op op;
  Conversion types;
  MoveKernel convert;  ///< Null if the source has the same type.
  Index sent_bytes;    ///< The size of an element as it travels.
  Combine combine;
  Missing missing;
  planning::RimPart rim_part;
  Triangle triangle;
  Needs needs;  ///< Those that follow from the layouts and the types.
  /// The axis of the source's lists, or along which cells are joined, as an axis of the target.
  int irregular_axis = -1;
  int axis_count;
  Permutation axes;
  Share source;
  Share target;
  planning::Mask mask;
  std::vector<IndexSet> sets;
  SmallVector<int, 16> factors;      ///< Places in `sets`.
  SmallVector<Product, 4> sends;     ///< To other ranks.
  SmallVector<Product, 4> receives;  ///< From every rank, this one included.
  std::vector<Bundle> bundles;
  std::vector<Precedence> precedences;
  Index staying_elements = 0;  ///< How many first terms stay where they are.
  /// In a sum: a term that stays is also added to another place, here or on another rank.
  bool rereads_staying = true;
};

/// Fills in the sets, products and precedences. `hosts` is that of `Copies::read_by`. The source
/// has no lists. If the target has, it finds only what this rank receives.
void find_products(Products& products, std::span<const int> hosts);

/// The same for joined cells, along the axis that suits the orientation. It does nothing if they
/// are joined along that axis already.
void join_products(Products& products, const Orientation& orientation, std::span<const int> hosts);

}  // namespace relayout::runtime
