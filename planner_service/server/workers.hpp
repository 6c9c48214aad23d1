#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>

namespace relayout::service {

/// Gives each task a thread at once, as tasks may wait for long. Idle threads end after a while.
class Workers {
 public:
  /// Waits for all tasks.
  ~Workers();

  /// False if no thread could be started.
  bool run(std::function<void()> task);

 private:
  void serve();

  std::mutex mutex_;
  std::condition_variable added_;
  std::condition_variable ended_;
  std::deque<std::function<void()>> tasks_;
  size_t threads_ = 0;
  size_t idle_ = 0;
  bool stopping_ = false;
};

}  // namespace relayout::service
