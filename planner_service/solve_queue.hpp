#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <list>
#include <memory>

#include "cache/store.hpp"
#include "planner_service/limits.hpp"
#include "planning/relabeling/progress.hpp"

namespace relayout::service {

/// Runs solves on threads of its own, each distinct one once however many wait for it.
///
/// There are `max-solves` *places*. When all are taken, the smallest waiting solve may *pass* on
/// one more thread, for a few seconds. A solve whose callers have run out of time goes on in the
/// *background*, and gives up its place to any that a caller waits for. A solve that is interrupted
/// starts over later.
class SolveQueue {
 public:
  struct Result {
    cache::Store::Found found = {};  ///< It has no plan if the caller's budget has ended.
    bool solved = false;  ///< False if it turned up in the cache, or was another request's solve.
    std::shared_ptr<planning::Progress> progress = {};
  };

  struct Work {
    std::string key;
    double size;  ///< Grows with the time that it will take.
    std::function<Result(const std::atomic<bool>& cancelled, planning::Progress& progress)> run;
    std::function<void()> note_dropped;  ///< It had started, and will not be finished.
  };

  struct Caller {
    const std::atomic<bool>& left;
    std::chrono::system_clock::time_point timeout;
    std::optional<double> budget_end = {};  ///< By `seconds_now`.
  };

  explicit SolveQueue(const Limits& limits);
  ~SolveQueue();

  /// Waits for the solve with this key, and starts it if there is none. Throws whatever the work
  /// throws, and `Error` if the caller has left. A queue that is full or too slow throws that too,
  /// unless the caller has a budget. The work may outlive the call.
  Result run(Work work, const Caller& caller);

 private:
  using Clock = std::chrono::steady_clock;

  struct Solve {
    Work work;
    std::shared_ptr<planning::Progress> progress = std::make_shared<planning::Progress>();
    int callers = 0;
    Clock::time_point wanted_until = {};  ///< Also with no caller.
    Clock::time_point started = {};       ///< The last time.
    bool is_running = false;
    bool is_long = false;  ///< It has tried to pass, and took too long.
    std::atomic<bool> stop = false;
    bool done = false;
    Result result = {};
    std::exception_ptr failure = {};
    std::condition_variable finished = {};
  };
  using Shared = std::shared_ptr<Solve>;

  void serve();
  // These need the lock.
  /// Drops, starts and interrupts solves as the class's comment says.
  void arrange();
  void drop_unwanted();
  void start(const Shared& solve);
  /// The oldest that is not running, with or without a caller. Null if there is none.
  Shared oldest_waiting(bool has_caller) const;
  Shared smallest_to_pass() const;
  /// Of those that run in a place, the one that started last.
  Shared latest_in_background() const;

  Limits limits_;
  std::mutex mutex_;
  std::condition_variable added_;
  std::list<Shared> solves_;  ///< Waiting or running, the oldest first.
  std::deque<Shared> starting_;
  Shared passing_;
  Index running_ = 0;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace relayout::service
