#include "runtime/session/call_queue.hpp"

namespace relayout::runtime {

/// The queues that have ever had an execution. Who holds its lock only tries theirs.
struct CallQueue::Process {
  SpinLock lock;
  CallQueue* first = nullptr;
  bool finalizing = false;
};

CallQueue::Process& CallQueue::process() {
  // It has no destructor, as MPI may be finalized during exit.
  static Process instance = [] {
    call_at_finalize([](MPI_Comm, int, void*, void*) -> int {
      process().finalizing = true;
      wait_until([] { return open_requests.count == 0; });
      return MPI_SUCCESS;
    });
    open_requests.poll = poll_all;
    return Process();
  }();
  return instance;
}

// NOLINTNEXTLINE(bugprone-exception-escape): `process` throws only the first time.
CallQueue::~CallQueue() {
  if (!registered_) return;
  const std::lock_guard lock(process().lock);
  CallQueue** link = &process().first;
  while (*link != this) link = &(*link)->next_;
  *link = next_;
}

void CallQueue::pop() {
  if (process().finalizing) first_->print_unreported_error();
  first_ = first_->next;
  --started_;
  --open_requests.count;
}

void CallQueue::poll() {
  while (started_ > 0 && first_->advance(Pace::poll)) pop();
}

void CallQueue::poll_all() {
  const std::unique_lock all(process().lock, std::try_to_lock);
  if (!all) return;
  for (CallQueue* queue = process().first; queue != nullptr; queue = queue->next_) {
    if (queue->started_ == 0) continue;
    if (const std::unique_lock lock(queue->lock_, std::try_to_lock); lock) queue->poll();
  }
}

void CallQueue::start(Execution& execution) {
  if (!registered_) {
    const std::lock_guard lock(process().lock);
    next_ = std::exchange(process().first, this);
    registered_ = true;
  }
  const std::lock_guard lock(lock_);
  (first_ == nullptr ? first_ : last_->next) = &execution;
  last_ = &execution;
  ++open_requests.count;
  ++started_;
  execution.number = ++calls_;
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
    first_->advance(Pace::block);
    pop();
  }
}

void CallQueue::run(Execution& execution) {
  if (started_ == 0) {
    execution.number = ++calls_;
    execution.advance(Pace::block);
  } else {
    start(execution);
    wait(execution);
  }
  execution.throw_error();
}

Agreement CallQueue::agree(const Vote& vote) {
  const auto tag = static_cast<int>(++calls_ % kCallTags);
  // An earlier call with this tag must have voted.
  wait_until([&] {
    const std::unique_lock lock = hold();
    const Execution* earlier = lock ? first_ : nullptr;
    while (earlier != nullptr && earlier->tag() != tag) earlier = earlier->next;
    return earlier == nullptr;
  });
  Voting voting(machinery_.communicator);
  voting.use(machinery_.board.get(), Board::Line::other);
  voting.begin(vote, tag);
  voting.advance(Pace::block);
  return voting.result();
}

}  // namespace relayout::runtime
