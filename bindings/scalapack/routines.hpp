#pragma once

#include <atomic>
#include <relayout/element.hpp>
#include <string>

#include "runtime/blacs/blacs.hpp"

// What the entry points know of the code that serves them. That code needs MPI, so in a shared
// build it is a library of its own, which the first call loads if the program has the same MPI.

namespace relayout::scalapack {

/// One routine of ScaLAPACK, and what RELAYOUT_STATS prints for it.
struct Routine {
  const char* name;
  ElementType type;  ///< For integers, that of 32 bits.
  std::atomic<Index> calls = 0;
  std::atomic<Index> forwarded = 0;
  std::atomic<Index> bytes = 0;  ///< Of the whole submatrices.
  std::atomic<Index> bytes_sent = 0;
  std::atomic<Index> nanoseconds = 0;
  std::atomic<Index> waiting = 0;  ///< Of those nanoseconds.
  std::atomic<Index> planner_calls = 0;
  Routine* next = nullptr;  ///< In the list of those that were called.
};

/// A matrix argument as the caller passed it.
struct Argument {
  const void* data;
  Index row;  ///< IA, from 1.
  Index col;
  const void* descriptor;
};

// The two families of routines, for any element type. A letter that a routine does not take is
// null.

/// p?gemr2d and p?trmr2d.
void redistribute(Routine& routine, const char* uplo, const char* diag, Index m, Index n,
                  const Argument& a, const Argument& b, Index context) noexcept;

/// p?tran, p?geadd and p?tradd. Returns what is wrong with an argument, which is for the PBLAS to
/// report, or else nothing.
std::string add(Routine& routine, const char* uplo, const char* trans, Index m, Index n,
                const void* alpha, const Argument& a, const void* beta, const Argument& c) noexcept;

/// Prints why, and ends the job: these routines have no way to return an error.
[[noreturn]] void abort_job(const char* routine, const std::string& why);

struct Routines {
  decltype(scalapack::redistribute)* redistribute;
  decltype(scalapack::add)* add;
  decltype(scalapack::abort_job)* abort_job;
  bool (*mpi_is_running)();
};

}  // namespace relayout::scalapack

extern "C" const relayout::scalapack::Routines* relayout_open_routines(
    const relayout::blacs::Blacs& blacs);
