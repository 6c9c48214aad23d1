#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "cache/store.hpp"

namespace relayout::service {

/// Runs solves on threads of its own, each distinct one once however many wait for it.
class SolveQueue {
 public:
  struct Result {
    cache::Store::Found found = {};
    bool solved = false;  ///< False if it turned up in the cache, or was another request's solve.
  };
  using Work = std::function<Result(const std::atomic<bool>& cancelled)>;

  SolveQueue(size_t threads, size_t most_waiting, std::chrono::seconds longest_wait);
  ~SolveQueue();

  /// Waits for the solve with this key, and starts it if there is none. It is cancelled when all
  /// its callers have `left`. Throws `Error` if the queue is full or too slow, or the caller has
  /// left, and whatever `work` throws. `work` may outlive the call.
  Result run(const std::string& key, Work work, const std::function<bool()>& left);

 private:
  struct Solve {
    Work work;
    std::atomic<bool> cancelled = false;
    int callers = 0;
    bool started = false;
    bool done = false;
    Result result;
    std::exception_ptr failure;
    std::condition_variable finished;
  };

  void serve();

  size_t most_waiting_;
  std::chrono::seconds longest_wait_;
  std::mutex mutex_;
  std::condition_variable added_;
  std::map<std::string, std::shared_ptr<Solve>> by_key_;
  std::deque<std::shared_ptr<Solve>> waiting_;
  size_t idle_threads_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace relayout::service
