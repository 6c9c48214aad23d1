#pragma once

#include "runtime/binding/binding.hpp"
#include "runtime/schedule/wire.hpp"

namespace relayout::runtime {

/// Packs one piece, or writes one tile of the target.
struct Task {
  const Group& group() const { return *tile.group; }
  const Products& products() const { return group().products(); }
  const Arithmetic& arithmetic() const { return binding->arithmetic_of(group().term); }
  /// The dimension of the plane along which the target's lines run.
  int along() const { return group().orientation().target_along; }
  Index bytes() const { return tile.area() * products().target.element_bytes(); }
  Selection piece(size_t part) const { return tile.piece(parts[part]); }
  /// True if a part is where it is to go already.
  bool is_there(size_t part) const { return parts[part].stays && binding->skips_staying(); }
  Needs needs() const {
    const Needs all = group().member->needs & ~Needs{kFills};
    return all | binding->needs() | (group().term == Term::none ? kFills : Needs{0});
  }

  Tile tile;
  std::span<const Part> parts;
  const Binding* binding = nullptr;
  std::byte* packed = nullptr;  ///< Where to pack the one part. Null for a tile of the target.
  bool for_neighbour = false;   ///< `packed` is in a ring.
  bool streams = false;         ///< It is to be written past the cache.
  std::array<const std::byte*, kMostParts> received = {};  ///< For each part that came from afar.
};

}  // namespace relayout::runtime
