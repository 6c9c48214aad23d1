#include "planner_service/server/workers.hpp"

#include <thread>

namespace relayout::service {

Workers::~Workers() {
  std::unique_lock lock(mutex_);
  stopping_ = true;
  added_.notify_all();
  ended_.wait(lock, [&] { return threads_ == 0; });
}

bool Workers::run(std::function<void()> task) {
  std::unique_lock lock(mutex_);
  if (tasks_.size() >= idle_) {
    try {
      std::thread([this] { serve(); }).detach();
    } catch (const std::system_error&) {
      return false;
    }
    ++threads_;
    ++idle_;
  }
  tasks_.push_back(std::move(task));
  lock.unlock();
  added_.notify_one();
  return true;
}

void Workers::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    added_.wait_for(lock, std::chrono::seconds(10), [&] { return stopping_ || !tasks_.empty(); });
    --idle_;
    if (tasks_.empty()) break;
    std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    task();
    task = nullptr;
    lock.lock();
    ++idle_;
  }
  --threads_;
  ended_.notify_all();
}

}  // namespace relayout::service
