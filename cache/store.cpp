#include "cache/store.hpp"

#include <ctime>
#include <utility>

namespace relayout::cache {
namespace {

using namespace std::chrono_literals;

constexpr std::int64_t kMostRecentBytes = std::int64_t{16} << 20;
constexpr std::int64_t kMostWaitingBytes = std::int64_t{64} << 20;
// Of one transaction.
constexpr std::int64_t kBatchBytes = std::int64_t{1} << 20;
constexpr size_t kBatchRows = 256;

/// How long a plan is held back for the disk's sake.
constexpr auto kPlanPatience = 1s;
/// The same, if there is a copy in memory.
constexpr auto kCopyPatience = 10ms;
constexpr auto kHung = 3s;
constexpr auto kLockedRetry = 50ms;
/// An idle disk is tried this often too, so that a hang shows.
constexpr auto kRetry = 1s;
/// Hits are written this often, so a crash forgets only that much of their order.
constexpr auto kUseInterval = 10s;

}  // namespace

Store::Store(const std::string& path, std::int64_t limit_bytes, Warn warn)
    : limit_bytes_(limit_bytes),
      warn_(std::move(warn)),
      profiles_(std::make_shared<std::vector<Profile>>()),
      recent_(kMostRecentBytes, SIZE_MAX),
      file_(path, limit_bytes,
            {.evicted =
                 [this](const std::string& hash) {
                   const std::lock_guard lock(mutex_);
                   ++statistics_.evictions;
                   recent_.erase(hash);
                 },
             .damaged =
                 [this](const std::string& hash) {
                   warn_("the cache entry " + hash + " is damaged; it will be computed again");
                   const std::lock_guard lock(mutex_);
                   ++statistics_.damaged_entries;
                 }},
            warn_),
      disk_([this] { return do_chore(); }) {
  with_profiles([](Profiles& /*profiles*/) { return true; });
  std::unique_lock lock(mutex_);
  await(lock, kHung, [&] { return !has_excess_; });
}

void Store::use_file(const std::function<void(Tables&)>& work) {
  file_.with([&](Tables& tables) {
    try {
      work(tables);
    } catch (const StorageError& error) {
      // A new file is about to be made, which is worth waiting for.
      if (error.cause() == Cause::damaged) disk_.allow_for(kMostRecentBytes);
      throw;
    }
    const std::lock_guard lock(mutex_);
    statistics_.plans = tables.plans.count();
    statistics_.bytes = tables.plans.bytes();
    has_excess_ = tables.plans.has_excess();
  });
}

void Store::run(const std::function<void(Tables&)>& work, Clock::duration patience) {
  const auto shared = std::make_shared<std::function<void(Tables&)>>(work);
  for (const Clock::time_point end = Clock::now() + patience;;) {
    try {
      return disk_.run([this, shared] { use_file(*shared); }, patience);
    } catch (const StorageError& error) {
      if (error.cause() != Cause::locked || Clock::now() + kLockedRetry > end) throw;
    }
    std::this_thread::sleep_for(kLockedRetry);
  }
}

void Store::read_profiles(Tables& tables) {
  auto profiles = std::make_shared<const std::vector<Profile>>(tables.profiles.list());
  const std::lock_guard lock(mutex_);
  profiles_ = std::move(profiles);
}

std::shared_ptr<const std::vector<Profile>> Store::profiles() const {
  const std::lock_guard lock(mutex_);
  return profiles_;
}

Store::Statistics Store::statistics() const {
  const Clock::duration overdue = disk_.overdue();
  const std::lock_guard lock(mutex_);
  Statistics now = statistics_;
  now.waiting_plans = std::ssize(waiting_);
  if (overdue > kHung) now.hung_s = std::chrono::duration<double>(overdue).count();
  return now;
}

Store::Found Store::waiting_state(SharedPlan plan) const {
  if (!waiting_.contains(plan->entry.hash)) return {std::move(plan)};
  return {std::move(plan), statistics_.trouble.empty() ? "the disk is slow" : statistics_.trouble};
}

Store::Found Store::find(const std::string& request) {
  const std::string hash = hash_of(request);
  std::unique_lock lock(mutex_);
  const auto waiting = waiting_.find(hash);
  const bool waits = waiting != waiting_.end() && waiting->second->request == request;
  const SharedPlan* const in_memory = waits ? &waiting->second : recent_.find(hash);
  SharedPlan plan = in_memory != nullptr ? *in_memory : nullptr;
  if (plan && plan->request != request) plan = nullptr;
  // The file decides while it is free, so that damage to it shows before a restart does.
  if (!waits && (!plan || disk_.overdue() < kCopyPatience)) {
    lock.unlock();
    try {
      plan = with(
          [this, hash, request](Tables& tables) -> SharedPlan {
            const std::vector<PlanEntry> entries = tables.plans.starting_with(hash, 1);
            if (entries.empty()) return nullptr;
            disk_.allow_for(entries.front().bytes);
            return tables.plans.find(hash, request);
          },
          plan ? Clock::duration(kCopyPatience) : kPlanPatience);
    } catch (const StorageError& error) {
      const bool passes = error.cause() == Cause::locked || error.cause() == Cause::slow;
      if (!passes) warn_(std::string("cannot read the cache: ") + error.what());
    }
    lock.lock();
  }
  if (!plan) return {};
  recent_.offer(hash, plan);
  Use& use = uses_[hash];
  use = {use.hits + 1, std::time(nullptr), ++use_order_};
  return waiting_state(std::move(plan));
}

Store::Found Store::put(StoredPlan plan) {
  const SharedPlan shared = std::make_shared<const StoredPlan>(std::move(plan));
  const PlanEntry& entry = shared->entry;
  if (entry.bytes > limit_bytes_) {
    warn_("a plan of " + std::to_string(entry.bytes) +
          " bytes is larger than the cache's limit, and is not stored");
    return {shared, "it is larger than the cache's limit"};
  }
  std::unique_lock lock(mutex_);
  if (waiting_.contains(entry.hash)) return waiting_state(shared);
  if (waiting_bytes_ > kMostWaitingBytes) {
    return {shared, "too many plans wait to be stored"};
  }
  waiting_.emplace(entry.hash, shared);
  waiting_bytes_ += entry.bytes;
  recent_.offer(entry.hash, shared);
  await(lock, kPlanPatience, [&] { return !waiting_.contains(entry.hash); });
  return waiting_state(shared);
}

void Store::put(StoredUsage usage, bool soon) {
  const std::lock_guard lock(mutex_);
  StoredUsage& waiting = waiting_usage_[{usage.name, usage.version}];
  waiting = std::move(usage);
  usage_due_ = std::min(usage_due_, Clock::now() + (soon ? 0s : kUseInterval));
  if (soon) disk_.wake();
}

bool Store::await(std::unique_lock<std::mutex>& lock, Clock::duration patience,
                  const std::function<bool()>& done) {
  const std::int64_t failures = statistics_.failed_writes;
  patience -= std::max(disk_.overdue(), Clock::duration::zero());
  disk_.wake();
  progressed_.wait_for(lock, patience,
                       [&] { return done() || statistics_.failed_writes != failures; });
  return done();
}

std::int64_t Store::clear() {
  const std::int64_t removed = with([this](Tables& tables) {
    const std::lock_guard lock(mutex_);
    recent_.clear();
    uses_.clear();
    waiting_bytes_ = 0;
    return tables.plans.clear() + std::ssize(std::exchange(waiting_, {}));
  });
  std::unique_lock lock(mutex_);
  await(lock, 20s, [&] { return !has_excess_; });
  return removed;
}

bool Store::flush(Clock::duration patience) {
  std::unique_lock lock(mutex_);
  uses_due_ = usage_due_ = {};
  return await(lock, patience,
               [&] { return waiting_.empty() && uses_.empty() && waiting_usage_.empty(); });
}

bool Store::write_some(Tables& tables) {
  std::vector<SharedPlan> plans;
  Uses uses;
  std::int64_t bytes = 0;
  std::unique_lock lock(mutex_);
  for (const auto& [hash, plan] : waiting_) {
    if (bytes >= kBatchBytes || plans.size() == kBatchRows) break;
    plans.push_back(plan);
    bytes += plan->entry.bytes;
  }
  if (!plans.empty() || Clock::now() >= uses_due_) {
    for (auto use = uses_.begin(); use != uses_.end() && uses.size() < kBatchRows; ++use) {
      if (!waiting_.contains(use->first)) uses.insert(*use);
    }
    if (uses_.empty()) uses_due_ = Clock::now() + kUseInterval;
  }
  lock.unlock();

  // First, as it may make room on the disk.
  const bool shrinks = tables.plans.has_excess();
  if (shrinks) tables.plans.shrink();
  if (plans.empty() && uses.empty()) return shrinks;
  disk_.allow_for(bytes);
  try {
    tables.plans.write(plans, uses);
  } catch (const StorageError& error) {
    if (shrinks && error.cause() != Cause::damaged) return true;
    throw;
  }

  lock.lock();
  for (const SharedPlan& plan : plans) waiting_.erase(plan->entry.hash);
  waiting_bytes_ -= bytes;
  for (const auto& [hash, use] : uses) {
    if ((uses_[hash].hits -= use.hits) == 0) uses_.erase(hash);
  }
  // Hits keep coming, so a batch that is not full ends the round.
  if (uses.size() < kBatchRows && plans.empty()) uses_due_ = Clock::now() + kUseInterval;
  return true;
}

void Store::write_usage(Tables& tables) {
  std::vector<StoredUsage> rows;
  std::unique_lock lock(mutex_);
  if (Clock::now() < usage_due_) return;
  for (const auto& [key, row] : waiting_usage_) rows.push_back(row);
  lock.unlock();
  if (!rows.empty()) tables.usage.write(rows);
  lock.lock();
  for (const StoredUsage& row : rows) {
    const auto waiting = waiting_usage_.find({row.name, row.version});
    if (waiting->second.totals == row.totals) waiting_usage_.erase(waiting);
  }
  if (waiting_usage_.empty()) usage_due_ = Clock::time_point::max();
}

void Store::note_outcome(const std::string& trouble) {
  std::unique_lock lock(mutex_);
  const bool changed = std::exchange(statistics_.trouble, trouble) != trouble;
  if (!trouble.empty()) ++statistics_.failed_writes;
  lock.unlock();
  if (changed && !trouble.empty()) {
    warn_("cannot write to the cache: " + trouble + ". New plans wait in memory");
  } else if (changed) {
    warn_("the cache is in order again");
  }
  progressed_.notify_all();
}

Clock::time_point Store::do_chore() {
  bool worked = false;
  try {
    use_file([&](Tables& tables) {
      worked = write_some(tables);
      // Shrinking may be about to make room on a full disk.
      if (!tables.plans.has_excess()) write_usage(tables);
    });
    note_outcome("");
  } catch (const std::exception& error) {
    note_outcome(error.what());
    const auto* storage = dynamic_cast<const StorageError*>(&error);
    const bool locked = storage != nullptr && storage->cause() == Cause::locked;
    return Clock::now() + (locked ? kLockedRetry : Clock::duration(kRetry));
  }
  if (worked) return Clock::now();
  try {
    use_file([&](Tables& tables) { read_profiles(tables); });
  } catch (const std::exception&) {
    // Those in memory stay in use.
  }
  return Clock::now() + kRetry;
}

}  // namespace relayout::cache
