#pragma once

#include <span>

#include "runtime/ranks/first_fault.hpp"

namespace relayout::runtime {

/// How a step that needs other ranks is advanced. It returns true once it is over.
enum class Pace {
  poll,   ///< Does what can be done now.
  block,  ///< Waits for the end.
};

inline bool complete(std::span<MPI_Request> requests, Pace pace) {
  const auto count = static_cast<int>(requests.size());
  int done = 1;
  // A test may report what was so before it looked for messages.
  for (int tries = 0; tries == 0 || (tries < 3 && done == 0); ++tries) {
    check_mpi(pace == Pace::block
                  ? MPI_Waitall(count, requests.data(), MPI_STATUSES_IGNORE)
                  : MPI_Testall(count, requests.data(), &done, MPI_STATUSES_IGNORE));
  }
  return done != 0;
}

}  // namespace relayout::runtime
