#pragma once

#include <relayout/export.h>

#include <relayout/context.hpp>

// What the ScaLAPACK drop-in uses of librelayout.so beyond the public API. It is not installed, and
// may change with any release: the two libraries come from one build.

namespace relayout::detail {

/// One dimension of a block-cyclic matrix.
struct CyclicAxis {
  Index first_block = 0;
  Index block = 0;
  int first_owner = 0;
  int processes = 0;

  bool operator==(const CyclicAxis&) const = default;
};

struct CyclicMatrix {
  std::array<CyclicAxis, 2> axes = {};  ///< Rows, then columns.
  /// Any layout on the matrix's process grid. Null if the ranks fill that row by row.
  const Layout* grid = nullptr;
};

/// A `Transform` that is known to be valid, and the same on all ranks.
struct CyclicTransform {
  using Axes = std::array<CyclicAxis, 2>;
  /// As an aggregate it would be cleared first, which a small call feels.
  CyclicTransform(const ElementType& elements, Op turn, Triangle kept, Extent shape,
                  const Axes& from = {}, const Axes& to = {})
      : type(elements), op(turn), triangle(kept), size(shape), source{from}, target{to} {}

  ElementType type;
  Op op;
  Triangle triangle;
  Extent size;  ///< The target's rows and columns.
  CyclicMatrix source;
  CyclicMatrix target;
};

/// A rank's arrays, stored by columns. If `alpha` is null it is 1, and `beta` is 0.
struct LocalOperands {
  const void* source = nullptr;
  Index source_leading_dimension = 0;
  void* target = nullptr;
  Index target_leading_dimension = 0;
  const void* alpha = nullptr;
  const void* beta = nullptr;
};

/// What one call did.
struct Tally {
  Index bytes = 0;  ///< The size of the whole target.
  Index bytes_sent = 0;
  Index planner_calls = 0;
};

/// A context inside a program that does not know of it. It works on the program's communicator and
/// OpenMP team, agrees on nothing after its first step, and copies a source that overlaps its
/// target. Its settings are read from the environment once in a process.
///
/// The tag keeps the drop-in from an older librelayout that the program itself was linked to.
class RELAYOUT_EXPORT __attribute__((abi_tag("v3"))) Guest {
 public:
  /// One collective, which also gives `notes` the `note` of every rank. The communicator must
  /// outlive it, and may carry other messages only under other tags.
  Guest(MPI_Comm communicator, std::span<const std::byte> note, std::span<std::byte> notes);
  ~Guest();

  static constexpr size_t kMostWords = 32;
  /// Collective. Gives each word the bits that it has on any rank.
  void bitwise_or(std::span<std::uint64_t> words) const;

  /// All ranks call it, but each waits only for its own peers.
  Tally execute(const CyclicTransform& transform, const LocalOperands& operands);

  /// For a transform in which every element stays on its rank. It involves no other. `place` is
  /// this process's row and column in the grid, which the two matrices must leave null.
  static Tally execute_alone(const CyclicTransform& transform, std::array<int, 2> place,
                             const LocalOperands& operands);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace relayout::detail
