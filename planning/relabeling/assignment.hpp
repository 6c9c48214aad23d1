#pragma once

#include <span>
#include <vector>

#include "base/budget.hpp"

namespace relayout::planning {

/// A square matrix of integer costs, by label and rank, that is produced a row at a time.
class CostRows {
 public:
  virtual ~CostRows() = default;
  virtual int size() const = 0;
  /// The cost of giving a label to each rank. Valid until the next call.
  virtual std::span<const Index> row(int label) = 0;
};

struct Assignment {
  std::vector<int> rank_of_label;
  /// Proof of optimality: `label_duals[j] + rank_duals[r] <= cost(j, r)` everywhere, with equality
  /// where `r == rank_of_label[j]`. Empty after the greedy solver.
  std::vector<Index> label_duals;
  std::vector<Index> rank_duals;
};

/// The cheapest assignment, by shortest augmenting paths. Memory grows linearly with the size.
Assignment solve_hungarian(CostRows& costs, const Budget& budget = {});

/// Takes the free pair with the largest gain over the identity, again and again.
Assignment solve_greedy(CostRows& costs, const Budget& budget = {});

}  // namespace relayout::planning
