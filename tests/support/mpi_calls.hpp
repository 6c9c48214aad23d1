#pragma once

#include <cstdint>
#include <functional>

// Linking mpi_calls.cpp puts a program's MPI calls through MPI's profiling interface.

namespace relayout::test {

struct MpiCalls {
  std::int64_t collectives = 0;
  std::int64_t gathered_bytes = 0;
  std::int64_t duplicates = 0;
  std::int64_t sends = 0;
  std::int64_t largest_send = 0;
  /// If set, it runs once, after this rank's next reduction.
  std::function<void()> after_reduction;
  /// If set, it runs before each gather to all.
  std::function<void()> before_gather;
};

MpiCalls& mpi_calls();

}  // namespace relayout::test
