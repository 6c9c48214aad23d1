#pragma once

#include <mpi.h>

#include <array>
#include <climits>
#include <exception>
#include <optional>
#include <string>

#include "base/counting.hpp"

// It is all inline, as the drop-in and the commands use it too.

namespace relayout::runtime {

inline bool mpi_is_running() {
  int started = 0;
  int finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  return started != 0 && finished == 0;
}

/// Throws `Error` for a failed MPI call. MPI only returns one if the caller asked it to.
inline void check_mpi(int status) {
  if (status == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text = {};
  int length = 0;
  MPI_Error_string(status, text.data(), &length);
  fail(ErrorCode::mpi, "MPI failed: {}", text.data());
}

/// Made in advance, as a copy of it takes no memory.
inline const Error kOutOfMemory(ErrorCode::out_of_memory, "out of memory");

/// In a library that is loaded at run time, a thread gets its thread-local storage on first use,
/// and the process ends if there is no memory then. So a call uses what an exception needs at its
/// start.
inline void prepare_to_throw() {
  [[maybe_unused]] const volatile int used = std::uncaught_exceptions() + detail::first_number();
}

/// Runs `work`, and returns what it throws.
template <class Work>
std::optional<Error> attempt(Work&& work) {
  try {
    work();
    return std::nullopt;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return kOutOfMemory;
  } catch (const std::exception& error) {
    return Error(ErrorCode::internal, error.what());
  } catch (...) {
    return Error(ErrorCode::internal, "an exception of unknown type was thrown");
  }
}

struct Fault {
  int rank;
  Error error;

  /// The error, with the rank in its message.
  Error named() const { return {error.code(), fmt::format("rank {}: {}", rank, error.what())}; }
};

/// Collective, for a program that ends on a fault. Gives all ranks the error of the lowest that has
/// one.
inline std::optional<Fault> first_fault(const std::optional<Error>& mine, MPI_Comm communicator) {
  int first = INT_MAX;
  if (mine) check_mpi(MPI_Comm_rank(communicator, &first));
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, communicator));
  if (first == INT_MAX) return std::nullopt;
  std::string text = mine ? static_cast<char>(mine->code()) + std::string(mine->what()) : "";
  int length = static_cast<int>(text.size());
  check_mpi(MPI_Bcast(&length, 1, MPI_INT, first, communicator));
  text.resize(length);
  check_mpi(MPI_Bcast(text.data(), length, MPI_BYTE, first, communicator));
  return Fault{first, {static_cast<ErrorCode>(text[0]), text.substr(1)}};
}

}  // namespace relayout::runtime
