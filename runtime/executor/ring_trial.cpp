#include "runtime/executor/ring_trial.hpp"

#include <atomic>

#include "base/clock.hpp"

namespace relayout::runtime {
namespace {

constexpr Index kBetweenTrials = Index{1} << 20;
/// What each way writes in a trial. With less, the fences would decide it.
constexpr Index kLeastTried = Index{2} << 10;
constexpr Index kMostTried = Index{8} << 10;
/// Streaming must be this many times as fast, as it also makes the neighbour read from memory.
constexpr double kLeastGain = 1.5;
/// An interrupt in one trial changes nothing.
constexpr int kMostVotes = 3;

/// The time in seconds once all earlier stores are done.
double time_when_stored(const Kernels& kernels) {
  kernels.fence();
  std::atomic_thread_fence(std::memory_order_seq_cst);
  return seconds_now();
}

}  // namespace

bool RingTrial::favours_streaming(std::span<std::byte> room) {
  const Index each = std::min(std::ssize(room) / 2, kMostTried);
  if (each < kLeastTried) return false;
  if ((until_trial_ -= std::ssize(room)) < 0) {
    const Kernels& table = kernels();
    // Clearing it brings it into the cache, so that the trial times only the ring.
    const std::array<std::byte, kMostTried> filler = {};
    const double start = time_when_stored(table);
    table.overwrite(room.data(), filler.data(), each);
    const double middle = time_when_stored(table);
    table.stream(room.data() + each, filler.data(), each);
    record(middle - start, time_when_stored(table) - middle);
    until_trial_ = kBetweenTrials;
  }
  return streams();
}

void RingTrial::record(double cached, double streamed) {
  votes_ =
      std::clamp(votes_ + (cached > kLeastGain * streamed ? 1 : -1), 1 - kMostVotes, kMostVotes);
}

}  // namespace relayout::runtime
