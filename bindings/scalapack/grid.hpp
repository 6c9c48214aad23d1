#pragma once

#include <relayout/context.hpp>

#include "bindings/scalapack/descriptor.hpp"
#include "bindings/scalapack/statistics.hpp"

namespace relayout::scalapack {

/// All that one process knows of a call's shape. Where it is outside a matrix's grid, that side is
/// left blank. Calls that look the same to every process have the same plan.
struct Call {
  ElementType type;
  Op op;
  Triangle triangle;
  std::array<int, 2> size;
  std::array<Description, 2> matrices;          ///< The source, then the target.
  std::array<std::array<int, 2>, 2> positions;  ///< In the two grids, or -1.

  static Call of(ElementType type, Op op, Triangle triangle, std::array<int, 2> size,
                 const Operand& source, const Operand& target);
  bool operator==(const Call&) const = default;
};

/// The context and the remembered plans of one BLACS grid.
///
/// It hangs on the grid's communicator as an attribute, so it goes when the grid goes, in whatever
/// order processes free their grids, and a reused context number finds nothing.
class Grid {
 public:
  /// Collective the first time.
  static Grid& of(int context);

  explicit Grid(MPI_Comm communicator);
  Grid(const Grid&) = delete;
  ~Grid();

  /// Collective. If any process has a `fault`, all throw the first. `alpha` and `beta` may be null.
  void execute(Routine& routine, const Call& call, const std::string& fault, const Operand& source,
               const Operand& target, const void* alpha, const void* beta);

 private:
  struct Entry {
    Call call;
    RawPlan plan;
    Index bytes;  ///< The most on any process.
  };

  const RawPlan& find_plan(const Call& call, const std::string& fault);
  Transform assemble(const Call& call) const;
  void throw_first_fault(const std::string& fault) const;
  void trim_other_workspaces();

  MPI_Comm communicator_;  ///< BLACS's own. Only collectives use it, which meet no other message.
  Context context_;
  std::vector<Entry> entries_;  ///< The last used first, alike on all processes.
};

}  // namespace relayout::scalapack
