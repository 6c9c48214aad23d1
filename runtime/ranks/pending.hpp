#pragma once

#include <sched.h>

#include <atomic>
#include <span>

#include "runtime/ranks/clocks.hpp"
#include "runtime/ranks/communicator.hpp"

// Every wait for another rank goes through here. That rank may be waiting for one of this process's
// open requests, which nothing but the library's own calls can advance.

namespace relayout::runtime {

/// How a step that needs other ranks is advanced. It returns true once it is over.
enum class Pace {
  poll,   ///< Does what can be done now.
  block,  ///< Waits for the end.
};

/// The executions that were started and are not over, on all contexts.
struct OpenRequests {
  std::atomic<int> count = 0;
  /// Polls those that no thread is advancing already. It is set before the first is counted.
  std::atomic<void (*)()> poll = nullptr;
};
inline constinit OpenRequests open_requests;

inline void advance_open_requests() {
  if (open_requests.count > 0) open_requests.poll.load()();
}

/// True if a wait may be left to MPI: no request is open, and no other thread can start one.
inline bool may_block() {
  static const bool is_only_caller = [] {
    int level = MPI_THREAD_SINGLE;
    MPI_Query_thread(&level);
    return level != MPI_THREAD_MULTIPLE;
  }();
  return is_only_caller && open_requests.count == 0;
}

template <class Test>
void wait_until(Test is_over) {
  constexpr unsigned kPatience = 32;
  for (unsigned tries = 1; !is_over(); ++tries) {
    advance_open_requests();
    if (tries % kPatience == 0) sched_yield();
  }
}

/// Lets MPI work on the caller's own requests, while the library has none to test.
inline void nudge(MPI_Comm communicator) {
  int found = 0;
  check_mpi(MPI_Iprobe(MPI_ANY_SOURCE, kUnusedTag, communicator, &found, MPI_STATUS_IGNORE));
}

/// After so many fruitless looks at shared memory. A host is crowded if ranks outnumber its cores.
inline void rest(int tries, bool is_crowded, MPI_Comm communicator) {
  const bool is_long = tries % (is_crowded ? 16 : 256) == 0;
  advance_open_requests();
  if (is_long) nudge(communicator);
  if (is_long || is_crowded) sched_yield();
}

inline bool complete(std::span<MPI_Request> requests, Pace pace) {
  const auto count = static_cast<int>(requests.size());
  const auto test = [&] {
    int done = 0;
    check_mpi(MPI_Testall(count, requests.data(), &done, MPI_STATUSES_IGNORE));
    return done != 0;
  };
  if (pace == Pace::poll) {
    // A test may report what was so before it looked for messages.
    for (int tries = 0; tries < 3; ++tries) {
      if (test()) return true;
    }
    return false;
  }
  const WaitClock clock;
  may_block() ? check_mpi(MPI_Waitall(count, requests.data(), MPI_STATUSES_IGNORE))
              : wait_until(test);
  return true;
}

}  // namespace relayout::runtime
