#include "runtime/ranks/eager_limit.hpp"

#include "runtime/ranks/pending.hpp"

namespace relayout::runtime {
namespace {

/// Limits are powers of two, less MPI's header.
constexpr std::array kTrialSizes = {7 << 10, 15 << 10, 31 << 10, 63 << 10};

/// Static, as a failure to allocate would have to be agreed. What it holds does not matter.
std::array<std::byte, 64 << 10> filler;

std::atomic<int> last_limit = -1;

/// Sends a message of each size, which the peer does not take yet, and then one that it does take.
/// By then the eager ones have left, and the others cannot have.
int try_sizes(MPI_Comm communicator, int peer) {
  std::array<MPI_Request, kTrialSizes.size()> trials = {};
  for (size_t n = 0; n < trials.size(); ++n) {
    check_mpi(MPI_Isend(filler.data(), kTrialSizes[n], MPI_BYTE, peer, kMeetingTag, communicator,
                        &trials[n]));
  }
  check_mpi(MPI_Ssend(nullptr, 0, MPI_BYTE, peer, kSignalTag, communicator));
  int found = 0;
  for (size_t n = 0; n < trials.size() && complete({&trials[n], 1}, Pace::poll); ++n)
    found = kTrialSizes[n];
  check_mpi(MPI_Send(nullptr, 0, MPI_BYTE, peer, kSignalTag, communicator));
  complete(trials, Pace::block);
  return found;
}

void take_trials(MPI_Comm communicator) {
  const auto receive = [&](int bytes, Tag tag) {
    check_mpi(MPI_Recv(filler.data(), bytes, MPI_BYTE, 0, tag, communicator, MPI_STATUS_IGNORE));
  };
  receive(0, kSignalTag);
  receive(0, kSignalTag);
  for (const int size : kTrialSizes) receive(size, kMeetingTag);
}

}  // namespace

int known_eager_limit() { return last_limit; }

int measure_eager_limit(const Communicator& communicator, int peer) {
  if (communicator.rank() == peer) take_trials(communicator.get());
  const int found = communicator.rank() == 0 ? try_sizes(communicator.get(), peer) : 0;
  return last_limit = communicator.maximum(found);
}

}  // namespace relayout::runtime
