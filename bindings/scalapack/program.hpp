#pragma once

#include <mpi.h>

#include <string>

// What the drop-in needs from the program that it is loaded into.

namespace relayout::scalapack {

/// A BLACS grid as this process sees it.
struct GridPlace {
  int rows = -1;
  int cols = -1;
  int row = -1;
  int col = -1;

  bool inside() const { return row >= 0 && col >= 0 && row < rows && col < cols; }
};

GridPlace grid_place(int context);

/// BLACS's own communicator for a grid. It lives until the grid is freed.
MPI_Comm grid_communicator(int context);

/// A routine of the program's ScaLAPACK that the drop-in hides, or null. `name` is lower case.
void* hidden_routine(const char* name);

/// Prints why, and ends the job: these routines have no way to return an error.
[[noreturn]] void abort_job(const char* routine, const std::string& why);

}  // namespace relayout::scalapack
