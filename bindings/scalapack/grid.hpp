#pragma once

#include <map>
#include <optional>

#include "bindings/scalapack/ballot.hpp"
#include "bindings/scalapack/descriptor.hpp"

namespace relayout::scalapack {

/// The runtime's state for one BLACS grid.
///
/// It hangs on the grid's communicator as an attribute, so it goes when the grid goes, in whatever
/// order processes free their grids, and a reused context number finds nothing. It makes no
/// communicator, and its processes meet in one collective at the first call that needs them.
class Grid {
 public:
  static Grid& of(Index context, const GridPlace& place);

  Grid(MPI_Comm communicator, const GridPlace& place);

  /// For the PBLAS: both matrices are on this grid, and every process has the same arguments.
  Tally add(CyclicTransform transform, const LocalOperands& operands);

  /// For the redistribution routines, whose matrices have grids of their own. A process leaves
  /// blank those that it is outside of. Collective. If any has a `fault`, all throw the first.
  Tally redistribute(CyclicTransform transform, const std::string& fault, const Operand& source,
                     const Operand& target);

 private:
  /// Which of this grid's processes form another grid.
  struct Subgrid {
    Place own;
    std::array<int, 2> shape;
    Layout ranks;
  };

  /// What each process tells the others at the first call.
  struct Introduction {
    Place place;
    std::array<Place, 2> places = {};
    Ballot ballot = {};
  };

  /// The grid, with copies along each axis that has one process in the shape.
  const Layout& ranks_for(std::array<int, 2> shape);
  std::vector<Introduction> introduce(const Introduction& mine);
  /// Makes those of the source and the target that were not found, from every rank's places.
  void add_subgrids(const Ballot& all, std::span<const std::array<Place, 2>> places,
                    std::array<const Subgrid*, 2>& found);
  [[noreturn]] void throw_first_fault(const std::string& fault) const;

  MPI_Comm communicator_;  ///< BLACS's own.
  GridPlace place_;
  int rank_ = 0;
  std::optional<detail::Guest> guest_;
  Layout ranks_;
  std::map<std::array<int, 2>, Layout> replicated_;
  /// Alike on all processes. The oldest gives way.
  std::array<std::unique_ptr<Subgrid>, Ballot::kMostSubgrids> subgrids_;
  size_t next_subgrid_ = 0;
};

}  // namespace relayout::scalapack
