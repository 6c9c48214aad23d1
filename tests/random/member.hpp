#pragma once

#include "tests/random/cases.hpp"
#include "tests/random/model.hpp"

// Drawing one member of a batch: its layouts, its transform, and whether it must be refused.

namespace relayout::test {

/// How a member's two arrays lie to each other.
enum class Placing {
  apart,
  same,
  source_inside,  ///< It is the target without its rim, its shared nodes or its ghosts.
  target_inside,
  mirrored,       ///< One triangle of a matrix goes into the other.
  anyhow,         ///< They begin at one address.
  shared_target,  ///< It fills the other triangle of the member before.
};

struct Member {
  bool sums() const { return transform.combine != Combine::one; }
  bool compares() const { return transform.combine > Combine::sum; }
  bool is_in_place() const { return placing >= Placing::same && placing <= Placing::mirrored; }
  bool is_in_triangle(Index place) const {
    const auto [side, diagonal] = transform.triangle;
    if (side == Triangle::Side::all) return true;
    const Index above = place % target.shape[1] - place / target.shape[1];
    return side == Triangle::Side::upper ? above >= diagonal : above <= diagonal;
  }

  Model source;
  Model target;
  Transform transform;
  Placing placing = Placing::apart;
  bool conjugates = false;
  Conversion types = Conversion::of<double, double>();
  /// By rank, with places in the target's window.
  std::vector<Model::Elements> given = {};
  /// By place: how often the source has it in a box, and how many terms it has.
  std::vector<int> in_boxes = {};
  std::vector<int> terms = {};
  bool is_refused = false;
  bool may_be_refused = false;  ///< Boxes take a triangle only if they happen to form a grid.
};

/// `before` is the batch's previous member, or null.
Member random_member(Random& random, const Case& one, Conversion types, const Member* before);
std::string describe(const Member& member);

}  // namespace relayout::test
