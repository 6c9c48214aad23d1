#pragma once

#include <costa/grid2grid/comm_volume.hpp>

// NOLINTBEGIN(readability-identifier-naming)
namespace costa {
inline namespace on_relayout {

/// The label for each rank with which the fewest elements are sent, for `reorder_ranks`. It may be
/// any permutation. `reordered` says whether it is not the identity.
///
/// Not collective: all ranks find the same. A process remembers its last answers.
RELAYOUT_EXPORT std::vector<int> optimal_reordering(const comm_volume& volume, int ranks,
                                                    bool& reordered);

}  // namespace on_relayout
}  // namespace costa
// NOLINTEND(readability-identifier-naming)
