#include "runtime/executor/ring_writer.hpp"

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

void RingWriter::write(const Kernels& kernels, std::byte* to, const std::byte* from, Index bytes) {
  until_trial_ -= bytes;
  Index done = 0;
  if (until_trial_ < 0 && bytes >= 2 * kLeastTried) {
    const Index each = std::min(bytes / 2, kMostTried);
    const double start = time_when_stored(kernels);
    kernels.overwrite(to, from, each);
    const double middle = time_when_stored(kernels);
    kernels.stream(to + each, from + each, each);
    record(middle - start, time_when_stored(kernels) - middle);
    until_trial_ = kBetweenTrials;
    done = 2 * each;
  }
  (streams() ? kernels.stream : kernels.overwrite)(to + done, from + done, bytes - done);
}

bool RingWriter::advise(const Kernels& kernels, std::byte* to, std::span<const std::byte> any,
                        Index bytes) {
  if (bytes < 2 * kLeastTried) return false;
  if ((until_trial_ -= bytes) < 0)
    write(kernels, to, any.data(), std::min({bytes, std::ssize(any), 2 * kMostTried}));
  return streams();
}

void RingWriter::record(double cached, double streamed) {
  votes_ =
      std::clamp(votes_ + (cached > kLeastGain * streamed ? 1 : -1), 1 - kMostVotes, kMostVotes);
}

}  // namespace relayout::runtime
