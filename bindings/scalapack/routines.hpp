#pragma once

#include "bindings/scalapack/descriptor.hpp"
#include "bindings/scalapack/statistics.hpp"

// The two families of routines, for any element type. A letter that a routine does not take is
// null.

namespace relayout::scalapack {

/// p?gemr2d and p?trmr2d.
void redistribute(Routine& routine, const char* uplo, const char* diag, int m, int n,
                  const Argument& a, const Argument& b, int context) noexcept;

/// p?tran, p?geadd and p?tradd. Returns ScaLAPACK's routine if the call is one for it to take
/// over: it has a bad argument to report. Otherwise returns null.
void* add(Routine& routine, const char* uplo, const char* trans, int m, int n, const void* alpha,
          const Argument& a, const void* beta, const Argument& c) noexcept;

/// For a program whose BLACS takes 64-bit integers: ScaLAPACK's routine, after a warning. Otherwise
/// null. Such a program cannot be served, but need not be stopped.
void* routine_for_ilp64(Routine& routine) noexcept;
[[noreturn]] void refuse_ilp64(const Routine& routine);

inline char upper_case(const char* letter) {
  return *letter >= 'a' && *letter <= 'z' ? static_cast<char>(*letter - 'a' + 'A') : *letter;
}

}  // namespace relayout::scalapack
