#include "runtime/threads/helpers.hpp"

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <mutex>
#include <thread>

#include "runtime/threads/openmp.hpp"

namespace relayout::runtime {
namespace {

/// The rounds of one exchange follow one another sooner than a sleeping thread wakes.
constexpr std::chrono::microseconds kWakefulness(200);

class Helpers {
 public:
  void run(int wanted, void (*work)(void*), void* argument) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) return work(argument);
    if (started_ < wanted) start(wanted);
    work_ = work;
    argument_ = argument;
    finished_ = 0;
    seats_ = wanted;
    ++round_;
    round_.notify_all();
    work(argument);
    // Only those that took a seat are waited for. In a forked process there are none.
    const int taken = wanted - seats_.exchange(0);
    while (finished_ < taken) std::this_thread::yield();
  }

 private:
  /// They get no signal that is meant for the program, and are not held to the core of a pinned
  /// caller.
  void start(int wanted) {
    cpu_set_t cores;
    CPU_ZERO(&cores);
    const bool known = sched_getaffinity(0, sizeof(cores), &cores) == 0;
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    // A thread's own fault is undefined while it is blocked, and the program may handle it.
    for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS})
      sigdelset(&all, fault);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    try {
      openmp::add_places(cores);
      for (; started_ < wanted; ++started_) {
        std::thread thread([this, seen = round_.load()] { serve(seen); });
        pthread_setname_np(thread.native_handle(), "relayout");
        if (known) pthread_setaffinity_np(thread.native_handle(), sizeof(cores), &cores);
        thread.detach();
      }
    } catch (const std::exception&) {
      started_ = wanted;
    }
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
  }

  void serve(int seen) {
    for (;;) {
      const auto bedtime = std::chrono::steady_clock::now() + kWakefulness;
      while (round_ == seen && std::chrono::steady_clock::now() < bedtime)
        std::this_thread::yield();
      round_.wait(seen);
      seen = round_;
      int seats = seats_;
      while (seats > 0 && !seats_.compare_exchange_weak(seats, seats - 1)) continue;
      if (seats == 0) continue;
      work_(argument_);
      ++finished_;
    }
  }

  std::mutex mutex_;
  int started_ = 0;
  void (*work_)(void*) = nullptr;
  void* argument_ = nullptr;
  std::atomic<int> round_ = 0;
  std::atomic<int> seats_ = 0;
  std::atomic<int> finished_ = 0;
};

}  // namespace

void run_with_helpers(int helpers, void (*work)(void*), void* argument) {
  // Never destroyed, as its threads never end.
  static_assert(std::is_trivially_destructible_v<Helpers>);
  static constinit Helpers instance;
  instance.run(helpers, work, argument);
}

}  // namespace relayout::runtime
