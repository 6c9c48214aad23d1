#include "runtime/transport/eager_limit.hpp"

namespace relayout::runtime {
namespace {

/// Static, as a failure to allocate would have to be agreed. What it holds does not matter.
std::array<std::byte, 64 << 10> filler;

}  // namespace

/// Sends a message of each size, which the peer does not take yet, and then one that it does take.
/// By then the eager ones have left, and the others cannot have.
bool EagerTrial::try_sizes() {
  MPI_Comm communicator = communicator_.get();
  if (step_ == 0) {
    for (size_t n = 0; n < kSizes.size(); ++n) {
      check_mpi(MPI_Isend(filler.data(), kSizes[n], MPI_BYTE, peer_, kTrialTag, communicator,
                          &requests_[n + 1]));
    }
    check_mpi(MPI_Issend(nullptr, 0, MPI_BYTE, peer_, kSignalTag, communicator, requests_.data()));
    awaited_ = std::span(requests_).first(1);
  } else if (step_ == 1) {
    for (size_t n = 0; n < kSizes.size() && complete({&requests_[n + 1], 1}, Pace::poll); ++n)
      found_ = kSizes[n];
    check_mpi(MPI_Isend(nullptr, 0, MPI_BYTE, peer_, kSignalTag, communicator, requests_.data()));
    awaited_ = requests_;
  }
  return step_++ < 2;
}

bool EagerTrial::take_trials() {
  const int trial = step_++ - 2;
  if (trial == std::ssize(kSizes)) return false;
  check_mpi(MPI_Irecv(filler.data(), trial < 0 ? 0 : kSizes[trial], MPI_BYTE, 0,
                      trial < 0 ? kSignalTag : kTrialTag, communicator_.get(), requests_.data()));
  awaited_ = std::span(requests_).first(1);
  return true;
}

bool EagerTrial::advance(Pace pace) {
  const int rank = communicator_.rank();
  while (!is_voting_) {
    if (!awaited_.empty() && !complete(awaited_, pace)) return false;
    is_voting_ = !(rank == 0 ? try_sizes() : rank == peer_ && take_trials());
    if (is_voting_) voting_.begin({.flags = static_cast<std::uint64_t>(found_)}, kSignalTag);
  }
  return voting_.advance(pace);
}

}  // namespace relayout::runtime
