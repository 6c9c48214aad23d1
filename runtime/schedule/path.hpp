#pragma once

#include <atomic>
#include <functional>
#include <relayout/index.hpp>

// A *path* is one way to do a job. Each lists the needs that it serves, so a new feature gets a new
// need, and stays out of every fast path until that path has been taught it. The formats are in
// formats.cpp, and the kernels in executor/kernel_table.cpp.

namespace relayout::runtime {

using Needs = unsigned;

enum Need : Needs {
  // These follow from what the ranks have agreed, so a format may depend on them.
  kConverts = 1 << 0,
  kAdds = 1 << 1,          ///< An element may have several terms.
  kFills = 1 << 2,         ///< An element may have no source. For a task: it reads none.
  kMasked = 1 << 3,        ///< Only a triangle is moved.
  kListed = 1 << 4,        ///< A side has index lists.
  kJoined = 1 << 5,        ///< The cells of a fine grid are joined.
  kBoxes = 1 << 6,         ///< Without lists, a side has boxes that form no grid.
  kRims = 1 << 7,          ///< Local indices start below zero.
  kStacked = 1 << 8,       ///< There are more than two axes.
  kTransposes = 1 << 9,    ///< The source and the target have different fastest axes.
  kAlphaIsZero = 1 << 10,  ///< Nothing is sent.
  kTakesTurns = 1 << 11,   ///< Some rank has only a few of its packages open at a time.
  kNumbered = 1 << 12,     ///< A side has numbered boxes, each in an array of its own.

  // From this rank's own arrays and scalars.
  kScales = 1 << 13,   ///< Or conjugates.
  kInPlace = 1 << 14,  ///< Elements that stay on the rank are read where they are written.
  kPatches = 1 << 15,  ///< A local array takes more than one pointer.

  /// For a *general* path, which does what no fast one does.
  kAnything = ~Needs{0},
};

struct Path {
  /// For tests and benchmarks. A format needs the same on all ranks, from before it plans.
  enum class Switch { automatic, off, forced };

  bool serves(Needs needs) const { return (needs & ~served) == 0 && setting != Switch::off; }
  /// Threads may lose one another's counts, which spares small calls a locked instruction.
  void count() { uses.store(uses.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed); }

  const char* name;
  Needs served;
  Switch setting = Switch::automatic;
  std::atomic<Index> uses = 0;
};

/// A path, with its test of whether it applies.
template <class Test>
struct Row : Path {
  /// Counts it if it serves the needs and applies.
  template <class... Arguments>
  bool is_taken(Needs needs, Arguments&&... arguments) {
    if (!serves(needs) || !std::invoke(applies, arguments...)) return false;
    count();
    return true;
  }

  Test applies;
};

}  // namespace relayout::runtime
