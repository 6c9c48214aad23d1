#pragma once

#include <optional>
#include <vector>

#include "cache/database.hpp"

namespace relayout::cache {

struct Profile {
  std::string name;
  std::int64_t version = 0;
  std::int64_t created_s = 0;
  std::int64_t checksum = 0;
  bool is_default = false;
};

struct StoredProfile {
  Profile profile;
  std::string topology;
};

/// Named topologies, with every version of each. They are never evicted.
class Profiles {
 public:
  explicit Profiles(Database& database) : database_(database) {}

  /// Adds a version. Its number was never used before, as a job may have pinned that.
  Profile put(std::string_view name, std::string_view topology, bool make_default);
  /// An empty name means the default, and version 0 the latest.
  std::optional<Profile> find(std::string_view name, std::int64_t version = 0);
  /// Throws `StorageError` if the bytes fail their checksum.
  std::string topology(const Profile& profile);
  /// The latest version of each, by name.
  std::vector<Profile> list();
  /// Rising.
  std::vector<std::int64_t> versions(std::string_view name);

  /// Both return false if there is no such profile. An empty name leaves no default.
  bool set_default(std::string_view name);
  bool remove(std::string_view name);

  /// For a backup: the first sound version after that one, by name and then version.
  std::optional<StoredProfile> next_after(const std::string& name, std::int64_t version);
  /// Adds a version with its own number and time.
  void insert(const Profile& profile, std::string_view topology);
  /// The last version of each profile that was ever removed.
  std::vector<Profile> removed();
  void note_removed(const Profile& last);

  /// Copies the sound profiles that can still be read from a damaged database. Returns how many.
  int rescue_from(Database& damaged);

 private:
  Database& database_;
};

}  // namespace relayout::cache
