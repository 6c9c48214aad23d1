#pragma once

#include "planning/relabeling/demand.hpp"
#include "planning/relabeling/loads.hpp"

namespace relayout::planning {

/// A relabeling, and what it comes to on a problem's fabric.
struct Priced {
  std::vector<int> relabeling;
  Loads loads;
  double seconds = 0;  ///< Until the exchange ends.
  double cost = 0;     ///< The sum over all packages. 0 unless the problem has a network.
};

struct Prices {
  /// Takes a relabeling as `best` if it is faster by more than rounding, and returns whether.
  bool offer(Priced other);

  Priced before;  ///< The identity.
  Priced best;
  double bound_s = 0;
};

/// Prices the identity and these relabelings in one pass over the packages, which also fills
/// `demand`. `best` is the fastest of the given ones, and the first of those that tie.
Prices price(const Traffic& traffic, std::vector<std::vector<int>> relabelings,
             const Budget& budget = {}, Demand* demand = nullptr);

std::vector<int> identity_of(int ranks);

}  // namespace relayout::planning
