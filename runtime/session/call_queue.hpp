#pragma once

#include <atomic>
#include <mutex>

#include "base/spin_lock.hpp"
#include "runtime/session/execution.hpp"

namespace relayout::runtime {

/// The collective calls of one context. Its executions run one at a time, in the order of their
/// start, so any number of them need one workspace.
///
/// Every wait in the process also advances what has been started here, so ranks may wait in
/// different orders. While nothing has been started, it takes no lock.
class CallQueue {
 public:
  explicit CallQueue(const Machinery& machinery) : machinery_(machinery) {}
  CallQueue(const CallQueue&) = delete;
  ~CallQueue();  // NOLINT(bugprone-exception-escape)

  /// The execution stays where it is until `test` or `wait` has found it over.
  void start(Execution& execution);
  bool test(const Execution& execution);
  void wait(const Execution& execution);
  /// Starts it and waits. Throws its error.
  void run(Execution& execution);

  /// The first agreement of a call that is no execution. It does not wait for open executions.
  Agreement agree(const Vote& vote);

  /// Keeps other threads from advancing this context's executions.
  std::unique_lock<SpinLock> hold() {
    return started_ > 0 ? std::unique_lock(lock_) : std::unique_lock<SpinLock>();
  }

 private:
  struct Process;
  static Process& process();
  static void poll_all();

  // These need the lock.
  void pop();
  void poll();

  const Machinery& machinery_;
  SpinLock lock_;
  // The lists are linked through their entries, so that starting cannot fail for lack of memory.
  Execution* first_ = nullptr;
  Execution* last_ = nullptr;
  CallQueue* next_ = nullptr;     ///< The process's next queue.
  std::atomic<int> started_ = 0;  ///< The queue's size.
  bool registered_ = false;
  Index calls_ = 0;
};

}  // namespace relayout::runtime
