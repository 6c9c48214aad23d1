#pragma once

#include "tests/random/model.hpp"

// Each kind of case is collective, and the same seed gives the same case.

namespace relayout::test {

/// In elements.
constexpr Index kLargeArray = 5000;

struct Case {
  /// It does not stop the case, which would leave the other ranks waiting.
  void require(bool holds, const std::string& what) {
    if (!holds && failure.empty()) failure = what;
  }

  Context& context;
  std::uint64_t seed;
  Index most_elements;  ///< Of an array, so that the context's smallest chunks stay few enough.
  bool copies_overlaps;
  bool is_verbose;  ///< It prints its description first, for one that hangs or crashes.
  std::string description = {};
  std::string failure = {};  ///< The first on this rank.
};

/// A batch with any options, executed several times.
void check_exchange(Case& one);
void check_file(Case& one, const std::string& path);
/// A call of the drop-in in which nothing leaves its rank.
void check_call_alone(Case& one);

Shape random_shape(Random& random, Index most_elements);
Index sum_over_ranks(Index value);

}  // namespace relayout::test
