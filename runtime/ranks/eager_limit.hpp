#pragma once

#include "runtime/ranks/communicator.hpp"

// The eager limit is the size of a message that MPI delivers to another host without first asking.
// It is 0 if that is too small to be of use.

namespace relayout::runtime {

/// What this process has found earlier, or -1.
int known_eager_limit();
/// In seconds: how long a reduction took when it measured that, or 0.
double known_round_trip();

/// Collective, for ranks that have just met. Tries it from rank 0 to `peer`. All get the same.
int measure_eager_limit(const Communicator& communicator, int peer);

}  // namespace relayout::runtime
