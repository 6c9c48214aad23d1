#pragma once

#include <mpi.h>

#include <array>
#include <string>

// What the drop-in needs from the program that it is loaded into.

namespace relayout::scalapack {

/// A row and a column of a grid, or -1 twice.
using Place = std::array<int, 2>;

/// A BLACS grid as this process sees it.
struct GridPlace {
  int rows = -1;
  int cols = -1;
  int row = -1;
  int col = -1;

  bool inside() const { return row >= 0 && col >= 0 && row < rows && col < cols; }
  Place place() const { return inside() ? Place{row, col} : Place{-1, -1}; }
};

/// True if the program's BLACS takes 64-bit integers. Nothing else here may be called then.
bool blacs_is_ilp64();

GridPlace grid_place(int context);

/// BLACS's own communicator for a grid. It lives until the grid is freed.
MPI_Comm grid_communicator(int context);

/// A routine of the program's ScaLAPACK that the drop-in hides, or null. `name` is lower case.
void* hidden_routine(const char* name);

/// 0 unless MPI is running.
int world_rank();

/// Prints why, and ends the job: these routines have no way to return an error.
[[noreturn]] void abort_job(const char* routine, const std::string& why);

}  // namespace relayout::scalapack
