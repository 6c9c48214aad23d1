#pragma once

#include "runtime/schedule/hosts.hpp"
#include "runtime/schedule/tile.hpp"

namespace relayout::runtime {

/// The paths that change what travels. The two ends of a package choose them without talking, so
/// their tests see only what the ranks have agreed. With none, each product is cut into tiles on
/// its own, and travels plane by plane along the source's lines.
struct Formats {
  /// A rank's local array counts as one cell of a fine grid.
  Row<bool (*)(const Transform& whole)> joined_cells;
  /// Products whose short stretches interleave along the target's lines are cut into tiles
  /// together.
  Row<bool (*)(const Member& member, const Product& product, Index stretch,
               const BufferSizes& sizes)>
      merged_tiles;
  /// Two opposite faces of a halo that are in one package travel tile by tile.
  Row<bool (*)(const Member& member, const Product& first, const Product& second)> paired_faces;
  /// A tile of an array travels as a whole, in the source's order of axes.
  Row<bool (*)(const Group& group)> bricks;
  /// Small packages travel host by host. Its test sees how many all ranks have.
  Row<bool (*)(Index small_packages, const Hosts& hosts)> parcels;
};

extern constinit Formats formats;

/// About how many elements of a product lie in a row in the target. It is 0 where the products of
/// one line are too many to merge, or only one.
Index mean_stretch(const Member& member, const Product& product);

/// For a face of a halo that is thin along the target's lines: a hash of what it has in common with
/// the opposite face. Otherwise 0.
std::uint64_t face_key(const Member& member, const Product& product);

}  // namespace relayout::runtime
