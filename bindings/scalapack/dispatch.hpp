#pragma once

#include "bindings/scalapack/routines.hpp"

// Who serves a call: Relayout, or the program's own ScaLAPACK. Nothing here links MPI.

namespace relayout::scalapack {

struct Dispatch {
  blacs::Blacs blacs;
  /// Null if the program has another MPI, or they cannot be loaded. That has been said once.
  const Routines* routines = nullptr;
};

Dispatch find_dispatch() noexcept;

inline const Dispatch& dispatch() {
  static const Dispatch found = find_dispatch();
  return found;
}

/// ScaLAPACK's routine that an entry point hides, by its name in C or in Fortran. If there is none,
/// it ends the job, and gives `why` it needed one.
void* hidden_routine(const char* name, const std::string& why) noexcept;

}  // namespace relayout::scalapack
