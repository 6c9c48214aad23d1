#include "cache/disk_thread.hpp"

#include <utility>

#include "cache/database.hpp"

namespace relayout::cache {

DiskThread::DiskThread(std::function<Clock::time_point()> chore)
    : chore_(std::move(chore)), thread_([this] { serve(); }) {}

DiskThread::~DiskThread() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  added_.notify_one();
  thread_.join();
}

void DiskThread::timed(std::unique_lock<std::mutex>& lock, const std::function<void()>& work) {
  due_ = Clock::now();
  lock.unlock();
  work();
  lock.lock();
  due_ = Clock::time_point::max();
}

void DiskThread::serve() {
  std::unique_lock lock(mutex_);
  for (Clock::time_point next_chore; !stopping_;) {
    // Only those that wait now, so that the chore has its turn.
    for (size_t left = tasks_.size(); left > 0 && !tasks_.empty(); --left) {
      const std::shared_ptr<Task> task = std::move(tasks_.front());
      tasks_.pop_front();
      timed(lock, [&] {
        try {
          task->work();
        } catch (...) {
          task->failure = std::current_exception();
        }
      });
      task->done = true;
      task->finished.notify_one();
    }
    if (std::exchange(woken_, false) || Clock::now() >= next_chore)
      timed(lock, [&] { next_chore = chore_(); });
    added_.wait_until(lock, next_chore, [&] { return stopping_ || woken_ || !tasks_.empty(); });
  }
}

void DiskThread::run(std::function<void()> task, Clock::duration patience) {
  const auto mine = std::make_shared<Task>();
  mine->work = std::move(task);
  std::unique_lock lock(mutex_);
  // Time that the task in hand has already overrun counts too.
  Clock::time_point end = std::min(Clock::now(), due_) + patience;
  tasks_.push_back(mine);
  added_.notify_one();
  while (!mine->finished.wait_until(lock, end, [&] { return mine->done; })) {
    if (std::erase(tasks_, mine) > 0) throw StorageError("the disk does not answer", Cause::slow);
    end = due_ + patience;
    if (end <= Clock::now())
      throw StorageError("the disk does not answer, but may yet finish the work", Cause::slow);
  }
  if (mine->failure) std::rethrow_exception(mine->failure);
}

void DiskThread::wake() {
  const std::lock_guard lock(mutex_);
  woken_ = true;
  added_.notify_one();
}

void DiskThread::allow_for(std::int64_t bytes) {
  constexpr std::int64_t kSlowBytesPerMs = 10'000;
  const std::lock_guard lock(mutex_);
  due_ += std::chrono::milliseconds(bytes / kSlowBytesPerMs);
}

Clock::duration DiskThread::overdue() const {
  const std::lock_guard lock(mutex_);
  return Clock::now() - due_;
}

}  // namespace relayout::cache
