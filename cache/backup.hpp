#pragma once

#include "cache/plans.hpp"
#include "cache/profiles.hpp"
#include "cache/usage.hpp"

namespace relayout::cache {

/// Writes a new cache file, which takes its name only when it is whole. Failures throw
/// `StorageError`, and leave an earlier file of that name as it was.
class Backup {
 public:
  /// Refuses to replace a file that is no cache, or that a daemon is using.
  explicit Backup(const std::string& path);
  Backup(const Backup&) = delete;

  void add(const StoredProfile& stored);
  void add(const StoredPlan& plan);
  void add(const StoredUsage& usage) { Usage(database_).insert(usage); }
  void add_removed(const Profile& last) { Profiles(database_).note_removed(last); }
  void finish();

 private:
  struct Partial {
    ~Partial();
    std::string path;
  };

  std::string path_;
  Partial partial_;
  Database database_;
  std::optional<Plans> plans_;
};

}  // namespace relayout::cache
