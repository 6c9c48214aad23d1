#include "planner_service/solve_queue.hpp"

namespace relayout::service {
namespace {

using namespace std::chrono_literals;

constexpr auto kLookInterval = 50ms;
constexpr auto kLongestPass = 3s;
/// A solve that passes gives way to one that is this many times smaller.
constexpr double kMuchSmaller = 4;
/// Each holds its problem and routes in memory.
constexpr Index kMostWaitingInBackground = 32;
/// A timeout reaches the daemon late and rounded up, so a caller leaves a little before it.
constexpr auto kTimeoutSlack = 2s;

}  // namespace

SolveQueue::SolveQueue(const Limits& limits) : limits_(limits) {
  for (Index n = 0; n <= limits.solver_places(); ++n) threads_.emplace_back([this] { serve(); });
}

SolveQueue::~SolveQueue() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    for (const Shared& solve : solves_) solve->stop = true;
  }
  added_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void SolveQueue::serve() {
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    arrange();
    if (starting_.empty()) {
      solves_.empty() ? added_.wait(lock) : static_cast<void>(added_.wait_for(lock, kLookInterval));
      continue;
    }
    const Shared solve = std::move(starting_.front());
    starting_.pop_front();
    // A solve in the background has no caller to look at the time for it.
    added_.notify_one();
    lock.unlock();
    std::exception_ptr failure;
    Result result;
    try {
      result = solve->work.run(solve->stop, *solve->progress);
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    --running_;
    solve->is_running = false;
    if (passing_ == solve) passing_ = nullptr;
    if (solve->stop.exchange(false) && failure) continue;
    solves_.remove(solve);
    solve->result = std::move(result);
    solve->failure = failure;
    solve->done = true;
    solve->finished.notify_all();
  }
}

void SolveQueue::drop_unwanted() {
  const Clock::time_point now = Clock::now();
  Index surplus = -std::min(kMostWaitingInBackground, limits_.queue);
  for (const Shared& solve : solves_) surplus += solve->callers == 0 && !solve->is_running ? 1 : 0;
  solves_.remove_if([&](const Shared& solve) {
    if (solve->callers > 0) return false;
    const bool is_wanted = now < solve->wanted_until;
    if (solve->is_running && !is_wanted) solve->stop = true;
    if (solve->is_running || (is_wanted && surplus <= 0)) return false;
    --surplus;
    if (solve->started != Clock::time_point()) solve->work.note_dropped();
    return true;
  });
}

void SolveQueue::start(const Shared& solve) {
  starting_.push_back(solve);
  solve->is_running = true;
  solve->started = Clock::now();
  ++running_;
  added_.notify_one();
}

SolveQueue::Shared SolveQueue::oldest_waiting(bool has_caller) const {
  for (const Shared& solve : solves_) {
    if (!solve->is_running && (solve->callers > 0) == has_caller) return solve;
  }
  return nullptr;
}

SolveQueue::Shared SolveQueue::smallest_to_pass() const {
  Shared smallest;
  for (const Shared& solve : solves_) {
    if (solve->is_running || solve->callers == 0 || solve->is_long) continue;
    if (!smallest || solve->work.size < smallest->work.size) smallest = solve;
  }
  return smallest;
}

SolveQueue::Shared SolveQueue::latest_in_background() const {
  Shared latest;
  for (const Shared& solve : solves_) {
    if (!solve->is_running || solve->callers > 0 || solve == passing_) continue;
    if (!latest || solve->started > latest->started) latest = solve;
  }
  return latest;
}

void SolveQueue::arrange() {
  drop_unwanted();
  const Index places = limits_.solver_places();
  if (running_ <= places) passing_ = nullptr;
  for (const bool has_caller : {true, false}) {
    for (Shared next; running_ < places && (next = oldest_waiting(has_caller));) start(next);
  }
  if (!passing_ && (passing_ = smallest_to_pass())) start(passing_);
  const bool has_overrun = passing_ && Clock::now() > passing_->started + kLongestPass;
  const Shared in_background = latest_in_background();
  if (in_background && (has_overrun || oldest_waiting(true))) {
    in_background->stop = true;
  } else if (passing_) {
    const Shared smallest = smallest_to_pass();
    passing_->is_long = has_overrun;
    if (has_overrun || passing_->callers == 0 ||
        (smallest && kMuchSmaller * smallest->work.size <= passing_->work.size)) {
      passing_->stop = true;
    }
  }
}

SolveQueue::Result SolveQueue::run(Work work, const Caller& caller) {
  std::unique_lock lock(mutex_);
  const auto known = std::ranges::find_if(
      solves_, [&](const Shared& solve) { return solve->work.key == work.key; });
  const bool is_first = known == solves_.end();
  const Shared solve = is_first ? solves_.emplace_back(std::make_shared<Solve>()) : *known;
  if (is_first) solve->work = std::move(work);
  ++solve->callers;
  arrange();
  const auto is_queued = [](const Shared& one) { return !one->is_running && one->callers > 0; };
  const bool is_full =
      is_first && !solve->is_running && std::ranges::count_if(solves_, is_queued) > limits_.queue;

  const Clock::time_point last_start = Clock::now() + limits_.longest_wait();
  const auto is_overdue = [&] { return !solve->is_running && Clock::now() > last_start; };
  // The caller needs one more pass over the packages to make a plan of the best so far.
  const auto time_left = [&] {
    using Seconds = std::chrono::duration<double>;
    if (!caller.budget_end) return Seconds(kLookInterval);
    return std::min<Seconds>(kLookInterval,
                             Seconds(*caller.budget_end - solve->progress->pass_s - seconds_now()));
  };
  while (!is_full && !solve->done && !caller.left && !is_overdue() && time_left().count() > 0) {
    solve->finished.wait_for(lock, time_left());
    arrange();
  }
  // One who was killed will not ask again.
  const bool has_left = caller.left;
  if (!is_full && (!has_left || std::chrono::system_clock::now() + kTimeoutSlack > caller.timeout))
    solve->wanted_until = Clock::now() + limits_.longest_background();
  --solve->callers;
  arrange();

  if (solve->failure) std::rethrow_exception(solve->failure);
  if (solve->done) return {solve->result.found, solve->result.solved && is_first};
  if (has_left) fail(ErrorCode::cancelled, "the caller left");
  if (caller.budget_end) return {.solved = true, .progress = solve->progress};
  if (is_full) {
    fail(ErrorCode::limit_exceeded,
         "the daemon is overloaded: {} solves are waiting, which is its limit", limits_.queue);
  }
  fail(ErrorCode::limit_exceeded, "the daemon is overloaded: no solver came free in {} s",
       limits_.longest_wait().count());
}

}  // namespace relayout::service
