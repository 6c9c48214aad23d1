#pragma once

#include <relayout/export.h>

#include <stdexcept>
#include <string>

namespace relayout {

/// The values are stable: the C API and the Fortran module use the same numbers.
enum class ErrorCode {
  invalid_argument = 1,
  limit_exceeded = 2,
  out_of_memory = 3,
  planner_unavailable = 4,  ///< Only in strict mode; otherwise planning falls back in-process.
  mpi = 5,
  cancelled = 6,
  internal = 7,
  file = 8,  ///< A file cannot be opened, read or written.
};

/// The one exception that Relayout throws. A collective call throws it on every rank, with the
/// same code and message, before any target is written. The context stays usable.
class RELAYOUT_EXPORT Error : public std::runtime_error {
 public:
  /// `what()` gives the message.
  Error(ErrorCode code, const std::string& message) : std::runtime_error(message), code_(code) {}
  /// The kind of failure.
  ErrorCode code() const noexcept { return code_; }

 private:
  ErrorCode code_;
};

}  // namespace relayout
