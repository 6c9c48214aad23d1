#pragma once

#include <sched.h>

#include <atomic>

namespace relayout {

/// Unlike a mutex, it may be tried by the thread that holds it, and it costs a call of under a
/// microsecond only one locked instruction.
class SpinLock {
 public:
  bool try_lock() { return !taken_.exchange(true, std::memory_order_acquire); }
  void lock() {
    while (!try_lock()) sched_yield();
  }
  void unlock() { taken_.store(false, std::memory_order_release); }

 private:
  std::atomic<bool> taken_ = false;
};

}  // namespace relayout
