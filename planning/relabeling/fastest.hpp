#pragma once

#include "planning/packages/traffic.hpp"

namespace relayout::planning {

/// Up to this many ranks, every relabeling is tried.
constexpr int kMostRanksForAll = 8;

/// The times without relabeling and with this one.
Prediction predict(const Traffic& traffic, const Fabric& fabric, const std::vector<int>& relabeling,
                   const Budget& budget);

struct Fastest {
  std::vector<int> relabeling;
  Prediction prediction;
};

/// Never slower than any of the candidates. The first is the identity, and earlier ones win ties.
Fastest find_fastest(const Traffic& traffic, const Fabric& fabric,
                     std::vector<std::vector<int>> candidates, const Budget& budget);

}  // namespace relayout::planning
