#include "runtime/ranks/communicator.hpp"

#include <numeric>

#include "base/fail.hpp"

namespace relayout::runtime {

void require_mpi() {
  if (!mpi_is_running()) refuse("MPI has been finalized; nothing can be planned or executed");
}

Communicator::Communicator(MPI_Comm handle) : handle_(handle) {
  check_mpi(MPI_Comm_rank(handle_, &rank_));
  check_mpi(MPI_Comm_size(handle_, &size_));
}

Communicator::Communicator(Communicator&& other) noexcept
    : handle_(std::exchange(other.handle_, MPI_COMM_NULL)),
      rank_(other.rank_),
      size_(other.size_),
      owned_(other.owned_) {}

Communicator::~Communicator() {
  if (owned_ && handle_ != MPI_COMM_NULL && mpi_is_running()) MPI_Comm_free(&handle_);
}

Communicator Communicator::duplicate(MPI_Comm original) {
  if (!mpi_is_running())
    refuse("MPI is not running; make a context between MPI_Init and MPI_Finalize");
  if (original == MPI_COMM_NULL) refuse("the communicator is MPI_COMM_NULL");
  int is_inter = 0;
  check_mpi(MPI_Comm_test_inter(original, &is_inter));
  if (is_inter != 0) refuse("the communicator is an intercommunicator; merge it first");
  MPI_Comm copy = MPI_COMM_NULL;
  check_mpi(MPI_Comm_dup(original, &copy));
  return Communicator(copy);
}

Communicator Communicator::borrow(MPI_Comm original) {
  Communicator communicator(original);
  communicator.owned_ = false;
  return communicator;
}

Communicator Communicator::reordered(int new_rank) const {
  MPI_Comm result = MPI_COMM_NULL;
  check_mpi(MPI_Comm_split(handle_, 0, new_rank, &result));
  return Communicator(result);
}

int Communicator::maximum(int value) const {
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_MAX, handle_));
  return value;
}

void Communicator::sum(std::span<Index> values) const {
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_INT64_T,
                          MPI_SUM, handle_));
}

std::vector<std::string> Communicator::gather(const std::string& mine) const {
  const int width = maximum(static_cast<int>(mine.size())) + 1;
  std::string padded = mine;
  padded.resize(width);
  std::string all(rank_ == 0 ? static_cast<size_t>(width) * size_ : 0, '\0');
  check_mpi(MPI_Gather(padded.data(), width, MPI_BYTE, all.data(), width, MPI_BYTE, 0, handle_));
  std::vector<std::string> texts;
  for (size_t at = 0; at < all.size(); at += width) texts.emplace_back(&all[at]);
  return texts;
}

}  // namespace relayout::runtime
