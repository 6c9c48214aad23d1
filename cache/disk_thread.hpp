#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace relayout::cache {

using Clock = std::chrono::steady_clock;

/// The one thread that touches the cache's file. Others wait for it only as long as they choose,
/// so a disk that hangs takes no other thread with it.
class DiskThread {
 public:
  /// `chore` runs between tasks, and returns when it wants to run again. It throws nothing.
  explicit DiskThread(std::function<Clock::time_point()> chore);
  /// Waits for the task in hand.
  ~DiskThread();

  /// Throws what `task` throws, or a `StorageError` if it is that late to start or to end. A task
  /// that has started goes on, so it must own all that it uses.
  void run(std::function<void()> task, Clock::duration patience);
  /// Has the chore run soon.
  void wake();

  /// For the task in hand, which moves this many bytes and so may take longer.
  void allow_for(std::int64_t bytes);
  /// How long the task in hand has taken, beyond what is allowed for. Negative if there is none.
  Clock::duration overdue() const;

 private:
  struct Task {
    std::function<void()> work;
    bool done = false;
    std::exception_ptr failure;
    std::condition_variable finished;
  };

  void serve();
  void timed(std::unique_lock<std::mutex>& lock, const std::function<void()>& work);

  std::function<Clock::time_point()> chore_;
  mutable std::mutex mutex_;
  std::condition_variable added_;
  std::deque<std::shared_ptr<Task>> tasks_;
  Clock::time_point due_ = Clock::time_point::max();
  bool woken_ = true;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace relayout::cache
