#pragma once

#include "planning/packages/problem.hpp"
#include "runtime/binding/batch_types.hpp"
#include "runtime/ranks/communicator.hpp"
#include "runtime/schedule/products.hpp"

namespace relayout::runtime {

/// One rank's products for the members of a batch that have index lists, which the ranks can only
/// find together.
///
/// The receiver decides. It learns from offers who holds what it wants, or works that out if the
/// source has no lists. Then it tells each sender by orders.
struct Matches {
  /// By member, and null for one without lists. Empty if none has any. Equal members share theirs.
  std::vector<std::shared_ptr<Products>> products;
  int degree = 0;  ///< No rank sends to or receives from more others.
  std::vector<planning::Counted> counted;
};

/// These are collective, for ranks that have met earlier in the same call, and throw on all or
/// none.

/// The targets without lists are relabeled, unless `relabeling` is empty.
Matches match_lists(const Communicator& communicator, std::span<const Transform> batch,
                    BatchTypes types, std::span<const int> hosts,
                    std::span<const int> relabeling = {});

/// Gives rank 0 the counts of all ranks.
planning::Counts gather_counts(const Communicator& communicator, const Matches& matches);

}  // namespace relayout::runtime
