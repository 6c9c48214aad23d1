#include "bindings/scalapack/program.hpp"

#include <cstdio>
#include <cstdlib>

#include "runtime/ranks/first_fault.hpp"

namespace relayout::scalapack {

int world_rank() {
  int rank = 0;
  if (runtime::mpi_is_running()) MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

void abort_job(const char* routine, const std::string& why) {
  std::fprintf(stderr, "relayout: %s: %s\n", routine, why.c_str());
  if (runtime::mpi_is_running()) MPI_Abort(MPI_COMM_WORLD, 1);
  std::_Exit(1);
}

}  // namespace relayout::scalapack

RELAYOUT_EXPORT const relayout::scalapack::Routines* relayout_open_routines(
    const relayout::blacs::Blacs& blacs) {
  using namespace relayout::scalapack;
  static const Routines routines = [&] {
    programs_blacs = blacs;
    return Routines{redistribute, add, abort_job, relayout::runtime::mpi_is_running};
  }();
  return &routines;
}
