#pragma once

#include "base/lru.hpp"
#include "cache/cache_file.hpp"
#include "cache/disk_thread.hpp"

namespace relayout::cache {

/// The cache: plans, topology profiles and their usage. Thread-safe.
///
/// No lock is held while the file is in use. What a status needs is in memory, as are the plans
/// that were used last and those that the file could not take yet.
class Store {
 public:
  using Tables = CacheFile::Tables;

  /// A plan, and why it is not in the file, if it is not.
  struct Found {
    SharedPlan plan = {};
    std::string unstored = {};
  };

  struct Statistics {
    std::int64_t plans = 0;
    std::int64_t bytes = 0;
    std::int64_t waiting_plans = 0;
    // Since the start.
    std::int64_t evictions = 0;
    std::int64_t damaged_entries = 0;
    std::int64_t failed_writes = 0;
    std::string trouble;  ///< Why the last write failed, if it did.
    double hung_s = 0;    ///< How long the disk has not answered, once that is too long.
  };

  /// Throws `StorageError` if the file is in use, is from a newer release or is not Relayout's.
  Store(const std::string& path, std::int64_t limit_bytes, Warn warn);

  // These two throw no `StorageError`, and wait for a disk that is late for at most a second.
  Found find(const std::string& request);
  /// A plan that cannot be stored now is served from memory, and stored later.
  Found put(StoredPlan plan);

  /// Replaces the totals of a profile's version, soon or within some seconds. It never waits.
  void put(StoredUsage usage, bool soon);

  /// The latest version of each, from memory.
  std::shared_ptr<const std::vector<Profile>> profiles() const;
  Statistics statistics() const;

  /// Returns `work(tables)`. It may be run several times, and may outlive the call, so it must own
  /// what it uses. Throws `StorageError` if the file stays locked or the disk does not answer.
  template <class Work>
  auto with(Work work, Clock::duration patience = std::chrono::seconds(10)) {
    const auto result = std::make_shared<std::invoke_result_t<Work, Tables&>>();
    run([result, work = std::move(work)](Tables& tables) { *result = work(tables); }, patience);
    return std::move(*result);
  }

  /// The same, for work that changes profiles.
  template <class Work>
  auto with_profiles(Work work) {
    return with([this, work = std::move(work)](Tables& tables) {
      auto result = work(tables.profiles);
      read_profiles(tables);
      return result;
    });
  }

  /// Forgets all plans at once, and returns their number. It waits a while for the file to shrink.
  std::int64_t clear();
  /// Has all that waits in memory written. Returns false if some of it is not, in that time.
  bool flush(Clock::duration patience);

  const std::string& path() const { return file_.path(); }
  std::int64_t limit_bytes() const { return limit_bytes_; }

 private:
  void run(const std::function<void(Tables&)>& work, Clock::duration patience);
  /// On the disk's thread.
  void use_file(const std::function<void(Tables&)>& work);
  void read_profiles(Tables& tables);
  Clock::time_point do_chore();
  /// False if there was nothing to do.
  bool write_some(Tables& tables);
  void write_usage(Tables& tables);
  void note_outcome(const std::string& trouble);
  /// Waits until `done`, or until a write has failed. Returns `done()`.
  bool await(std::unique_lock<std::mutex>& lock, Clock::duration patience,
             const std::function<bool()>& done);
  Found waiting_state(SharedPlan plan) const;

  std::int64_t limit_bytes_;
  Warn warn_;

  mutable std::mutex mutex_;
  std::condition_variable progressed_;
  Statistics statistics_;
  std::shared_ptr<const std::vector<Profile>> profiles_;
  Lru<std::string, SharedPlan> recent_;
  std::map<std::string, SharedPlan> waiting_;  ///< By hash.
  std::int64_t waiting_bytes_ = 0;
  Uses uses_;
  std::int64_t use_order_ = 0;
  Clock::time_point uses_due_;
  std::map<std::pair<std::string, std::int64_t>, StoredUsage> waiting_usage_;
  Clock::time_point usage_due_ = Clock::time_point::max();
  bool has_excess_ = false;

  CacheFile file_;
  DiskThread disk_;
};

}  // namespace relayout::cache
