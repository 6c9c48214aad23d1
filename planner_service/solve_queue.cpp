#include "planner_service/solve_queue.hpp"

#include "base/fail.hpp"

namespace relayout::service {

SolveQueue::SolveQueue(size_t threads, size_t most_waiting, std::chrono::seconds longest_wait)
    : most_waiting_(most_waiting), longest_wait_(longest_wait), idle_threads_(threads) {
  for (size_t n = 0; n < threads; ++n) threads_.emplace_back([this] { serve(); });
}

SolveQueue::~SolveQueue() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  added_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void SolveQueue::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    added_.wait(lock, [&] { return stopping_ || !waiting_.empty(); });
    if (stopping_) return;
    const std::shared_ptr<Solve> solve = std::move(waiting_.front());
    waiting_.pop_front();
    --idle_threads_;
    solve->started = true;
    lock.unlock();
    try {
      solve->result = solve->work(solve->cancelled);
    } catch (...) {
      solve->failure = std::current_exception();
    }
    lock.lock();
    ++idle_threads_;
    solve->done = true;
    solve->finished.notify_all();
  }
}

SolveQueue::Result SolveQueue::run(const std::string& key, Work work,
                                   const std::function<bool()>& left) {
  std::unique_lock lock(mutex_);
  auto entry = by_key_.find(key);
  const bool first = entry == by_key_.end();
  if (first) {
    if (waiting_.size() >= most_waiting_ + idle_threads_) {
      fail(ErrorCode::limit_exceeded,
           "the daemon is overloaded: {} solves are waiting, which is its limit", most_waiting_);
    }
    entry = by_key_.emplace(key, std::make_shared<Solve>()).first;
    entry->second->work = std::move(work);
    waiting_.push_back(entry->second);
    added_.notify_one();
  }
  const std::shared_ptr<Solve> solve = entry->second;
  ++solve->callers;
  const auto deadline = std::chrono::steady_clock::now() + longest_wait_;
  const auto overdue = [&] {
    return !solve->started && std::chrono::steady_clock::now() > deadline;
  };
  while (
      !solve->finished.wait_for(lock, std::chrono::milliseconds(50), [&] { return solve->done; })) {
    if (left() || overdue()) break;
  }
  if (--solve->callers == 0) {
    by_key_.erase(entry);
    std::erase(waiting_, solve);
    solve->cancelled = true;
  }
  if (overdue())
    fail(ErrorCode::limit_exceeded, "the daemon is overloaded: no solver came free in {} s",
         longest_wait_.count());
  if (!solve->done) fail(ErrorCode::cancelled, "the caller left");
  lock.unlock();
  if (solve->failure) std::rethrow_exception(solve->failure);
  return {solve->result.found, solve->result.solved && first};
}

}  // namespace relayout::service
