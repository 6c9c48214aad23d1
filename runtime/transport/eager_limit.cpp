#include "runtime/transport/eager_limit.hpp"

#include <array>

namespace relayout::runtime {
namespace {

/// Limits are powers of two, less MPI's header.
constexpr std::array kSizes = {7 << 10, 15 << 10, 31 << 10, 63 << 10};

/// Static, as a failure to allocate would have to be agreed. What it holds does not matter.
std::array<std::byte, kSizes.back()> filler;

/// Sends a message of each size, which the peer does not take yet, and then one that it does take.
/// By then the eager ones have left, and the others cannot have.
int try_sizes(MPI_Comm communicator, int peer) {
  std::array<MPI_Request, kSizes.size()> requests = {};
  for (size_t n = 0; n < kSizes.size(); ++n) {
    check_mpi(
        MPI_Isend(filler.data(), kSizes[n], MPI_BYTE, peer, kTrialTag, communicator, &requests[n]));
  }
  check_mpi(MPI_Ssend(nullptr, 0, MPI_BYTE, peer, kSignalTag, communicator));
  int limit = 0;
  for (size_t n = 0; n < kSizes.size(); ++n) {
    int gone = 0;
    check_mpi(MPI_Test(&requests[n], &gone, MPI_STATUS_IGNORE));
    if (gone == 0) break;
    limit = kSizes[n];
  }
  check_mpi(MPI_Send(nullptr, 0, MPI_BYTE, peer, kSignalTag, communicator));
  check_mpi(MPI_Waitall(requests.size(), requests.data(), MPI_STATUSES_IGNORE));
  return limit;
}

void take_trials(MPI_Comm communicator) {
  for (int signal = 0; signal < 2; ++signal)
    check_mpi(MPI_Recv(nullptr, 0, MPI_BYTE, 0, kSignalTag, communicator, MPI_STATUS_IGNORE));
  for (const int size : kSizes) {
    check_mpi(
        MPI_Recv(filler.data(), size, MPI_BYTE, 0, kTrialTag, communicator, MPI_STATUS_IGNORE));
  }
}

}  // namespace

int find_eager_limit(const Communicator& communicator, int peer) {
  if (communicator.rank() == peer) take_trials(communicator.get());
  return communicator.maximum(communicator.rank() == 0 ? try_sizes(communicator.get(), peer) : 0);
}

}  // namespace relayout::runtime
