#include "cli/job.hpp"

#include <mpi.h>

#include <array>

#include "planning/fail.hpp"

namespace relayout::cli {

Job::Job() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
}

Job::~Job() { MPI_Finalize(); }

void Job::together(const std::function<void()>& work) const {
  std::array<char, 2048> message = {};
  int first = size_;
  try {
    work();
  } catch (const std::exception& error) {
    const bool no_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
    std::string_view(no_memory ? "out of memory" : error.what())
        .copy(message.data(), message.size() - 1);
    first = rank_;
  }
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  if (first == size_) return;
  MPI_Bcast(message.data(), message.size(), MPI_CHAR, first, MPI_COMM_WORLD);
  refuse("{}{}", first == 0 ? "" : fmt::format("rank {}: ", first), message.data());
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
