#include "runtime/session/call_queue.hpp"

#include <sched.h>

namespace relayout::runtime {
namespace {

/// The executions in all queues.
std::atomic<int> all_started = 0;

}  // namespace

/// The queues that have ever had an execution. Who holds its lock only tries theirs.
struct CallQueue::Process {
  std::mutex mutex;
  std::vector<CallQueue*> queues;
};

CallQueue::Process& CallQueue::process() {
  // Never destroyed, as MPI may be finalized during exit.
  static auto* const instance = [] {
    // MPI_Finalize begins by deleting this attribute.
    const auto at_finalize = [](MPI_Comm, int, void*, void*) -> int {
      for (; all_started > 0; sched_yield()) poll_others(nullptr);
      return MPI_SUCCESS;
    };
    int key = MPI_KEYVAL_INVALID;
    check_mpi(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, at_finalize, &key, nullptr));
    check_mpi(MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr));
    return new Process;
  }();
  return *instance;
}

CallQueue::~CallQueue() {
  if (!registered_) return;
  const std::lock_guard lock(process().mutex);
  std::erase(process().queues, this);
}

void CallQueue::pop() {
  queue_.pop_front();
  --started_;
  --all_started;
}

void CallQueue::poll() {
  while (started_ > 0 && queue_.front()->advance(Pace::poll)) pop();
}

void CallQueue::poll_all() {
  poll();
  poll_others(this);
  sched_yield();
}

void CallQueue::poll_others(const CallQueue* own) {
  if (all_started == (own != nullptr ? own->started_.load() : 0)) return;
  const std::unique_lock all(process().mutex, std::try_to_lock);
  if (!all) return;
  for (CallQueue* const other : process().queues) {
    if (other == own || other->started_ == 0) continue;
    if (const std::unique_lock lock(other->mutex_, std::try_to_lock); lock) other->poll();
  }
}

void CallQueue::start(Execution& execution) {
  if (!registered_) {
    const std::lock_guard lock(process().mutex);
    process().queues.push_back(this);
    registered_ = true;
  }
  const std::lock_guard lock(mutex_);
  queue_.push_back(&execution);
  ++all_started;
  ++started_;
  execution.tag = next_tag();
  poll();
}

bool CallQueue::test(const Execution& execution) {
  const std::lock_guard lock(mutex_);
  poll();
  poll_others(this);
  return execution.is_over();
}

void CallQueue::wait(const Execution& execution) {
  const std::lock_guard lock(mutex_);
  while (!execution.is_over()) {
    if (all_started == started_) {
      queue_.front()->advance(Pace::block);
      pop();
    } else {
      poll_all();
    }
  }
}

void CallQueue::run(Execution& execution) {
  if (all_started == 0) {
    execution.tag = next_tag();
    execution.advance(Pace::block);
  } else {
    start(execution);
    wait(execution);
  }
  if (execution.error()) throw Error(*execution.error());
}

Agreement CallQueue::agree(const Vote& vote) {
  const std::unique_lock lock = hold();
  const int tag = next_tag();
  // An earlier call with this tag must have voted.
  while (started_ > 0 && std::ranges::count(queue_, tag, &Execution::tag) > 0) poll_all();
  Voting voting(communicator_);
  voting.begin(vote, tag);
  while (!voting.advance(all_started == 0 ? Pace::block : Pace::poll)) poll_all();
  return voting.result();
}

}  // namespace relayout::runtime
