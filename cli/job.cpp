#include "cli/job.hpp"

#include <mpi.h>

#include "runtime/ranks/first_fault.hpp"

namespace relayout::cli {

Job::Job() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
}

Job::~Job() { MPI_Finalize(); }

void Job::together(const std::function<void()>& work) const {
  if (const auto fault = runtime::first_fault(runtime::attempt(work), MPI_COMM_WORLD))
    throw fault->rank == 0 ? Error(fault->error) : fault->named();
}

int Job::report_errors(const std::function<int()>& work) const {
  try {
    return work();
  } catch (const Error& error) {
    if (rank_ == 0) fmt::print(stderr, "relayout: {}\n", error.what());
    return 1;
  }
}

}  // namespace relayout::cli
