#pragma once

#include "bindings/scalapack/routines.hpp"

// What the routines need from the program that they serve.

namespace relayout::scalapack {

using blacs::GridPlace;
using blacs::Place;

/// It is set before the first call.
inline constinit blacs::Blacs programs_blacs;

/// 0 unless MPI is running.
int world_rank();

inline char upper_case(const char* letter) {
  return *letter >= 'a' && *letter <= 'z' ? static_cast<char>(*letter - 'a' + 'A') : *letter;
}

}  // namespace relayout::scalapack
