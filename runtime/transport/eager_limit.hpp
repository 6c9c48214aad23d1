#pragma once

#include "runtime/ranks/communicator.hpp"

namespace relayout::runtime {

/// The size of a message that MPI delivers from rank 0 to `peer` without first asking it, or 0 if
/// that is too small to be of use. Collective; all ranks get the same.
int find_eager_limit(const Communicator& communicator, int peer);

}  // namespace relayout::runtime
