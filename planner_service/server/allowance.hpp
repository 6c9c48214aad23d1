#pragma once

#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <relayout/layout.hpp>

namespace relayout::service {

/// Gives back what was taken when its last copy ends.
using Loan = std::shared_ptr<void>;

/// An amount of something, which callers borrow parts of. Thread-safe. It outlives its loans.
class Allowance {
 public:
  explicit Allowance(Index total) : free_(total) {}

  /// Null if that much does not come free in time.
  Loan take(Index amount, std::chrono::milliseconds patience = {}) {
    std::unique_lock lock(mutex_);
    if (free_ < amount && !freed_.wait_for(lock, patience, [&] { return free_ >= amount; }))
      return nullptr;
    free_ -= amount;
    lock.unlock();
    return {this, [this, amount](void* /*self*/) {
              const std::lock_guard held(mutex_);
              free_ += amount;
              freed_.notify_all();
            }};
  }

 private:
  std::mutex mutex_;
  std::condition_variable freed_;
  Index free_;
};

}  // namespace relayout::service
