#include "runtime/ranks/eager_limit.hpp"

#include "runtime/ranks/pending.hpp"

namespace relayout::runtime {
namespace {

/// Some limits are powers of two, less MPI's header. UCX works its own out, and there each KiB
/// counts, as a message costs about the same whatever its size.
constexpr std::array kTrialKiB = {7, 9, 11, 13, 15, 17, 19, 21, 23, 27, 31, 39, 47, 55, 63};

constexpr int kLongestMicroseconds = 1'000'000;

/// Static, as a failure to allocate would have to be agreed. What it holds does not matter.
std::array<std::byte, 64 << 10> filler;

std::atomic<int> last_limit = -1;
std::atomic<int> round_trip_microseconds = 0;

/// Sends a message of each size, which the peer does not take yet, and then one that it does take.
/// By then the eager ones have left, and the others cannot have.
int try_sizes(MPI_Comm communicator, int peer) {
  std::array<MPI_Request, kTrialKiB.size()> trials = {};
  for (size_t n = 0; n < trials.size(); ++n) {
    check_mpi(MPI_Isend(filler.data(), kTrialKiB[n] << 10, MPI_BYTE, peer, kMeetingTag,
                        communicator, &trials[n]));
  }
  check_mpi(MPI_Ssend(nullptr, 0, MPI_BYTE, peer, kSignalTag, communicator));
  int found = 0;
  for (size_t n = 0; n < trials.size() && complete({&trials[n], 1}, Pace::poll); ++n)
    found = kTrialKiB[n] << 10;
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
  for (const int size : kTrialKiB) receive(size << 10, kMeetingTag);
}

}  // namespace

int known_eager_limit() { return last_limit; }

double known_round_trip() { return round_trip_microseconds * 1e-6; }

int measure_eager_limit(const Communicator& communicator, int peer) {
  if (communicator.rank() == peer) take_trials(communicator.get());
  const int found = communicator.rank() == 0 ? try_sizes(communicator.get(), peer) : 0;
  const int limit = communicator.maximum(found);
  // The ranks have just met, so these wait only for the network, unless one loses its core. Each
  // tells the time of the one before.
  constexpr int kReductions = 5;
  int least = kLongestMicroseconds;
  int own = least;
  for (int n = 0; n < kReductions; ++n) {
    const double start = MPI_Wtime();
    least = std::min(least, communicator.maximum(own));
    own = static_cast<int>(std::min<double>((MPI_Wtime() - start) * 1e6, kLongestMicroseconds));
  }
  round_trip_microseconds = least;
  return last_limit = limit;
}

}  // namespace relayout::runtime
