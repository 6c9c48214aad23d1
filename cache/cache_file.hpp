#pragma once

#include "cache/file_lock.hpp"
#include "cache/plans.hpp"
#include "cache/profiles.hpp"
#include "cache/usage.hpp"

namespace relayout::cache {

using Warn = std::function<void(const std::string&)>;

/// Throws `StorageError` if the file exists and is neither empty nor a cache, sound or damaged.
void check_is_cache(const std::string& path);

/// The database, for one thread, and open in one process only.
///
/// One that turns out to be damaged, when it is opened or later, is renamed to `PATH.damaged-TIME`
/// and replaced by a new one with the profiles that could be saved.
class CacheFile {
 public:
  struct Tables {
    Plans plans;
    Profiles profiles;
    Usage usage;
  };

  /// Throws `StorageError` if the file is in use, is from a newer release or is not Relayout's.
  CacheFile(const std::string& path, std::int64_t limit_bytes, Plans::Listener listener, Warn warn);

  /// Runs `work`, and again on the new tables if it finds damage.
  void with(const std::function<void(Tables&)>& work);

  const std::string& path() const { return path_; }

 private:
  Tables& tables();
  void start_afresh(const StorageError& cause);

  std::string path_;
  std::int64_t limit_bytes_;
  Plans::Listener listener_;
  Warn warn_;
  FileLock lock_;
  std::unique_ptr<Database> database_;
  std::unique_ptr<Tables> tables_;
};

/// Adds the plans that only `other` has to the cache at `path`, and returns their number.
std::int64_t merge_plans(const std::string& path, const std::string& other, const Warn& warn);

}  // namespace relayout::cache
