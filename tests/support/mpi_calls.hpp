#pragma once

#include <cstdint>
#include <functional>

// Linking mpi_calls.cpp puts a program's MPI calls through MPI's profiling interface.

namespace relayout::test {

struct MpiCalls {
  std::int64_t collectives = 0;  ///< With each agreement in which this rank sends.
  std::int64_t gathered_bytes = 0;
  std::int64_t duplicates = 0;
  std::int64_t frees = 0;
  std::int64_t sends = 0;
  std::int64_t largest_send = 0;
  const void* last_sent = nullptr;  ///< The last chunk, or whatever else is no vote.
  int lost_bytes = 0;               ///< Each chunk that MPI_Isend sends is shorter by so many.
  /// If set, it runs before each send, with its tag.
  std::function<void(int)> before_send;
};

MpiCalls& mpi_calls();

}  // namespace relayout::test
