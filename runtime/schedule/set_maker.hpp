#pragma once

#include "planning/layout/index_list.hpp"
#include "runtime/schedule/products.hpp"

namespace relayout::runtime {

/// Appends to the products' sets those in which two holdings meet.
class SetMaker {
 public:
  /// The set on the axis of the source's lists, which only their ranks can tell.
  using Given = std::optional<IndexSet>;

  explicit SetMaker(Products& products) : products_(products) {}

  /// Their places, or nothing if the two share no element.
  std::optional<planning::Cell> meet(const planning::Holding& from, const planning::Holding& to,
                                     Given given = {});

  /// For a part of one of this rank's cells that no rank holds. It gives that a product of zeros,
  /// or throws `Error` if nothing may be missing.
  void fill(int cell, const planning::Holding& hole, Given given = {});

  /// For two grids. Appends the sets of this rank's classes on one side, on all axes but `skipped`.
  /// Calls `visit(number of the own cell, places, both sides' cells)` for each of their products.
  using GridVisitor = std::function<void(int, planning::Cell, std::array<planning::Cell, 2>)>;
  void for_each_in_grids(Coordinate side, int skipped, const GridVisitor& visit);

  /// These turn a region from the target's axes to the source's, and back.
  planning::Region in_source(const planning::Region& region) const;
  planning::Region in_target(const planning::Region& region) const;

 private:
  /// `read(d)` gives the other side of axis d of the target.
  template <class Read>
  std::optional<planning::Cell> append_sets(Read read, const planning::Holding& to, Given given);
  Shape first_element(const planning::Holding& to, const planning::Cell& places) const;

  Products& products_;
  std::optional<planning::ListOverlay> own_list_;  ///< The target's, once it is needed.
};

}  // namespace relayout::runtime
