#include "runtime/session/call_queue.hpp"

namespace relayout::runtime {

/// The queues that have ever had an execution. Who holds its lock only tries theirs.
struct CallQueue::Process {
  Lock lock;
  std::vector<CallQueue*> queues;
  bool finalizing = false;
};

CallQueue::Process& CallQueue::process() {
  // Never destroyed, as MPI may be finalized during exit.
  static auto* const instance = [] {
    // MPI_Finalize begins by deleting this attribute.
    const auto at_finalize = [](MPI_Comm, int, void*, void*) -> int {
      process().finalizing = true;
      wait_until([] { return open_requests.count == 0; });
      return MPI_SUCCESS;
    };
    int key = MPI_KEYVAL_INVALID;
    check_mpi(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, at_finalize, &key, nullptr));
    check_mpi(MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr));
    open_requests.poll = poll_all;
    return new Process;
  }();
  return *instance;
}

CallQueue::~CallQueue() {
  if (!registered_) return;
  const std::lock_guard lock(process().lock);
  std::erase(process().queues, this);
}

void CallQueue::pop() {
  if (process().finalizing) queue_.front()->print_unreported_error();
  queue_.pop_front();
  --started_;
  --open_requests.count;
}

void CallQueue::poll() {
  while (started_ > 0 && queue_.front()->advance(Pace::poll)) pop();
}

void CallQueue::poll_all() {
  const std::unique_lock all(process().lock, std::try_to_lock);
  if (!all) return;
  for (CallQueue* const queue : process().queues) {
    if (queue->started_ == 0) continue;
    if (const std::unique_lock lock(queue->lock_, std::try_to_lock); lock) queue->poll();
  }
}

void CallQueue::start(Execution& execution) {
  if (!registered_) {
    const std::lock_guard lock(process().lock);
    process().queues.push_back(this);
    registered_ = true;
  }
  const std::lock_guard lock(lock_);
  queue_.push_back(&execution);
  ++open_requests.count;
  ++started_;
  execution.tag = next_tag();
  poll();
}

bool CallQueue::test(const Execution& execution) {
  const std::lock_guard lock(lock_);
  poll();
  advance_open_requests();
  return execution.is_over();
}

void CallQueue::wait(const Execution& execution) {
  const std::lock_guard lock(lock_);
  while (!execution.is_over()) {
    queue_.front()->advance(Pace::block);
    pop();
  }
}

void CallQueue::run(Execution& execution) {
  if (started_ == 0) {
    execution.tag = next_tag();
    execution.advance(Pace::block);
  } else {
    start(execution);
    wait(execution);
  }
  execution.throw_error();
}

Agreement CallQueue::agree(const Vote& vote) {
  const int tag = next_tag();
  // An earlier call with this tag must have voted.
  wait_until([&] {
    const std::unique_lock lock = hold();
    return !lock || std::ranges::count(queue_, tag, &Execution::tag) == 0;
  });
  Voting voting(communicator_);
  voting.begin(vote, tag);
  voting.advance(Pace::block);
  return voting.result();
}

}  // namespace relayout::runtime
