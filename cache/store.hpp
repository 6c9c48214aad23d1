#pragma once

#include <mutex>

#include "cache/file_lock.hpp"
#include "cache/plans.hpp"
#include "cache/profiles.hpp"

namespace relayout::cache {

/// The cache file: its plans and its topology profiles. Thread-safe, and open in one process only.
///
/// A database that turns out to be damaged, when it is opened or later, is renamed to
/// `PATH.damaged-TIME` and replaced by a new one with the profiles that could be saved.
class Store {
 public:
  struct Tables {
    Plans plans;
    Profiles profiles;
  };

  /// Throws `StorageError` if the file is in use, is from a newer release or is not Relayout's.
  Store(const std::string& path, std::int64_t limit_bytes, Warn warn);
  ~Store();

  /// Returns `work(tables)`, with nobody else using them. It may be run twice.
  template <class Work>
  auto with(Work work) {
    const std::lock_guard lock(mutex_);
    try {
      return work(tables());
    } catch (const StorageError& error) {
      if (!error.damaged()) throw;
      start_afresh(error);
      return work(tables());
    }
  }

  const std::string& path() const { return path_; }
  std::int64_t limit_bytes() const { return limit_bytes_; }
  PlanEvents events();

 private:
  Tables& tables();
  void start_afresh(const StorageError& cause);

  std::string path_;
  std::int64_t limit_bytes_;
  Warn warn_;
  FileLock lock_;
  std::mutex mutex_;
  PlanEvents events_;
  std::unique_ptr<Database> database_;
  std::unique_ptr<Tables> tables_;
};

}  // namespace relayout::cache
