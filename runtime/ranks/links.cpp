#include "runtime/ranks/links.hpp"

#include "runtime/ranks/pending.hpp"

namespace relayout::runtime {
namespace {

/// Some limits are powers of two, less MPI's header. UCX works its own out, and there each KiB
/// counts, as a message costs about the same whatever its size.
constexpr std::array kTrialKiB = {7, 9, 11, 13, 15, 17, 19, 21, 23, 27, 31, 39, 47, 55, 63};

/// Static, as a failure to allocate would have to be agreed. What it holds does not matter.
std::array<std::byte, 64 << 10> filler;

std::atomic<Links> last_measured = Links();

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

/// The least of a few, as a rank may lose its core.
int time_round_trip(MPI_Comm communicator, int peer, bool begins) {
  constexpr int kTrips = 10;
  double least = 1;
  for (int n = 0; n < kTrips; ++n) {
    const double start = MPI_Wtime();
    if (begins) check_mpi(MPI_Send(nullptr, 0, MPI_BYTE, peer, kSignalTag, communicator));
    check_mpi(MPI_Recv(nullptr, 0, MPI_BYTE, peer, kSignalTag, communicator, MPI_STATUS_IGNORE));
    if (!begins) check_mpi(MPI_Send(nullptr, 0, MPI_BYTE, peer, kSignalTag, communicator));
    least = std::min(least, MPI_Wtime() - start);
  }
  return static_cast<int>(least * 1e9);
}

}  // namespace

Links known_links() { return last_measured; }

Links measure_links(const Communicator& communicator, int peer) {
  MPI_Comm all = communicator.get();
  Links links;
  if (communicator.rank() == 0) links = {try_sizes(all, peer), time_round_trip(all, peer, true)};
  if (communicator.rank() == peer) {
    take_trials(all);
    time_round_trip(all, 0, false);
  }
  check_mpi(MPI_Bcast(&links, sizeof(links), MPI_BYTE, 0, all));
  return last_measured = links;
}

}  // namespace relayout::runtime
