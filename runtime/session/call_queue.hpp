#pragma once

#include <atomic>
#include <list>
#include <mutex>

#include "runtime/session/execution.hpp"

namespace relayout::runtime {

/// The collective calls of one context. Its executions run one at a time, in the order of their
/// start, so any number of them need one workspace.
///
/// Whoever waits also advances all that the process has started, on any context. Ranks may so wait
/// in different orders. While nothing else has been started, it blocks in MPI and takes no lock.
class CallQueue {
 public:
  explicit CallQueue(const Communicator& communicator) : communicator_(communicator) {}
  CallQueue(const CallQueue&) = delete;
  ~CallQueue();

  /// The execution stays where it is until `test` or `wait` has found it over.
  void start(Execution& execution);
  bool test(const Execution& execution);
  void wait(const Execution& execution);
  /// Starts it and waits. Throws its error.
  void run(Execution& execution);

  /// The first agreement of a call that is no execution. It does not wait for those.
  Agreement agree(const Vote& vote);

  /// Keeps other threads from advancing this context's executions.
  std::unique_lock<std::mutex> hold() {
    return started_ > 0 ? std::unique_lock(mutex_) : std::unique_lock<std::mutex>();
  }

 private:
  struct Process;
  static Process& process();
  static void poll_others(const CallQueue* own);

  int next_tag() { return static_cast<int>(calls_++ % kCallTags); }
  // These need the lock, unless the queue is empty.
  void pop();
  void poll();
  void poll_all();

  const Communicator& communicator_;
  std::mutex mutex_;
  std::list<Execution*> queue_;
  std::atomic<int> started_ = 0;  ///< The queue's size.
  bool registered_ = false;
  std::uint64_t calls_ = 0;
};

}  // namespace relayout::runtime
