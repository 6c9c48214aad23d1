#pragma once

#include "planning/layout/box_tree.hpp"
#include "runtime/binding/storage.hpp"

namespace relayout::runtime {

/// Finds who holds a part of a layout, in a time that follows the size of that part. So a round of
/// a save or a load does not pay for all of the layout's cells.
class CellFinder {
 public:
  /// `zone` is the box for a source, and both for a target.
  CellFinder(const RawView& local, Index element_bytes, planning::Zone zone);
  CellFinder(const CellFinder&) = delete;

  /// The smallest box around all that is held of a region.
  planning::Region bounds_within(const planning::Region& region) const;

  bool has_many_cells() const;
  /// For such a layout: what is held of some regions, as numbered boxes in this rank's memory.
  /// Neighbouring cells of one owner along `joined_axis` become one box. That is -1 if some rank
  /// has its blocks in several arrays.
  RawView part(std::span<const planning::Region> regions, int joined_axis) const;

  /// This rank's memory.
  const Storage& storage() const { return storage_; }

 private:
  void append_cells(const planning::Region& region, int joined_axis,
                    planning::Holdings& found) const;
  RawBox memory_of(const planning::Holding& own, int number) const;

  Share share_;
  Storage storage_{share_};
  const Layout& layout_ = share_.layout();
  const planning::Owners& owners_ = *layout_.distribution().owners;
  planning::HoldingTree boxes_;  ///< What each cell holds, if the layout is no grid.
};

}  // namespace relayout::runtime
