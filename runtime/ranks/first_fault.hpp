#pragma once

#include <mpi.h>

#include <array>
#include <climits>
#include <optional>
#include <string>

#include "base/fail.hpp"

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

/// Runs `work`, and returns what it throws.
template <class Work>
std::optional<Error> attempt(Work&& work) {
  try {
    work();
    return std::nullopt;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return Error(ErrorCode::out_of_memory, "out of memory");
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

/// Collective. Gives all ranks the lowest whose text is not null, and that text.
inline std::optional<std::pair<int, std::string>> first_text(const char* mine,
                                                             MPI_Comm communicator) {
  int first = INT_MAX;
  if (mine != nullptr) check_mpi(MPI_Comm_rank(communicator, &first));
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, communicator));
  if (first == INT_MAX) return std::nullopt;
  std::string text = mine != nullptr ? mine : "";
  int length = static_cast<int>(text.size());
  check_mpi(MPI_Bcast(&length, 1, MPI_INT, first, communicator));
  text.resize(length);
  check_mpi(MPI_Bcast(text.data(), length, MPI_BYTE, first, communicator));
  return std::pair(first, text);
}

/// Collective. Gives all ranks the error of the lowest that has one.
inline std::optional<Fault> first_fault(const std::optional<Error>& mine, MPI_Comm communicator) {
  const std::string text = mine ? static_cast<char>(mine->code()) + std::string(mine->what()) : "";
  const auto found = first_text(mine ? text.c_str() : nullptr, communicator);
  if (!found) return std::nullopt;
  return Fault{found->first, {static_cast<ErrorCode>(found->second[0]), found->second.substr(1)}};
}

}  // namespace relayout::runtime
