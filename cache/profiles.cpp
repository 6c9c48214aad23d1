#include "cache/profiles.hpp"

#include <algorithm>
#include <ctime>

namespace relayout::cache {
namespace {

std::string default_name(Database& database) {
  Statement row = database.query("SELECT value FROM settings WHERE key = 'default_profile'");
  return row.step() ? std::string(row.bytes(0)) : "";
}

}  // namespace

Profile Profiles::put(std::string_view name, std::string_view topology, bool make_default) {
  Profile profile = {std::string(name), 0, std::time(nullptr), checksum(topology)};
  database_.transaction([&] {
    profile.version =
        1 + std::max(database_.number("SELECT max(version) FROM profiles WHERE name = ?", name),
                     database_.number("SELECT version FROM removed_profiles WHERE name = ?", name));
    insert(profile, topology);
    if (make_default) set_default(name);
    profile.is_default = default_name(database_) == name;
  });
  return profile;
}

void Profiles::insert(const Profile& profile, std::string_view topology) {
  database_.run("INSERT INTO profiles VALUES (?, ?, ?, ?, ?)", profile.name, profile.version,
                profile.created_s, checksum(topology), Blob{topology});
}

std::optional<StoredProfile> Profiles::next_after(const std::string& name, std::int64_t version) {
  for (Statement row =
           database_.query("SELECT name, version, created_s, checksum, topology FROM profiles "
                           "WHERE (name, version) > (?, ?) ORDER BY name, version",
                           name, version);
       row.step();) {
    if (checksum(row.bytes(4)) != row.integer(3)) continue;
    const std::string found(row.bytes(0));
    return {
        {{found, row.integer(1), row.integer(2), row.integer(3), default_name(database_) == found},
         std::string(row.bytes(4))}};
  }
  return std::nullopt;
}

std::optional<Profile> Profiles::find(std::string_view name, std::int64_t version) {
  const std::string preset = default_name(database_);
  if (name.empty()) name = preset;
  if (name.empty()) return std::nullopt;
  Statement row = database_.query(
      "SELECT version, created_s, checksum FROM profiles WHERE name = ? AND ? IN (0, version) "
      "ORDER BY version DESC LIMIT 1",
      name, version);
  if (!row.step()) return std::nullopt;
  return Profile{std::string(name), row.integer(0), row.integer(1), row.integer(2), name == preset};
}

std::string Profiles::topology(const Profile& profile) {
  Statement row = database_.query("SELECT topology FROM profiles WHERE name = ? AND version = ?",
                                  profile.name, profile.version);
  if (!row.step() || checksum(row.bytes(0)) != profile.checksum) {
    throw StorageError("version " + std::to_string(profile.version) + " of profile '" +
                       profile.name + "' is damaged; put it again");
  }
  return std::string(row.bytes(0));
}

std::vector<Profile> Profiles::list() {
  std::vector<Profile> profiles;
  for (Statement row = database_.query("SELECT DISTINCT name FROM profiles ORDER BY name");
       row.step();) {
    if (std::optional<Profile> latest = find(row.bytes(0))) profiles.push_back(std::move(*latest));
  }
  return profiles;
}

std::vector<std::int64_t> Profiles::versions(std::string_view name) {
  std::vector<std::int64_t> numbers;
  for (Statement row =
           database_.query("SELECT version FROM profiles WHERE name = ? ORDER BY version", name);
       row.step();) {
    numbers.push_back(row.integer(0));
  }
  return numbers;
}

std::vector<Profile> Profiles::removed() {
  std::vector<Profile> profiles;
  for (Statement row = database_.query("SELECT name, version FROM removed_profiles"); row.step();)
    profiles.push_back({std::string(row.bytes(0)), row.integer(1)});
  return profiles;
}

void Profiles::note_removed(const Profile& last) {
  database_.run("INSERT OR REPLACE INTO removed_profiles VALUES (?, ?)", last.name, last.version);
}

bool Profiles::set_default(std::string_view name) {
  if (!name.empty() && !find(name)) return false;
  database_.run("INSERT OR REPLACE INTO settings VALUES ('default_profile', ?)", name);
  return true;
}

bool Profiles::remove(std::string_view name) {
  bool removed = false;
  database_.shrinking_transaction([&] {
    if (const std::optional<Profile> last = find(name)) note_removed(*last);
    removed = database_.run("DELETE FROM profiles WHERE name = ?", name) > 0;
    if (default_name(database_) == name) set_default("");
  });
  return removed;
}

int Profiles::rescue_from(Database& damaged) {
  int rescued = 0;
  try {
    for (Statement row =
             damaged.query("SELECT name, version, created_s, checksum, topology FROM profiles");
         row.step();) {
      if (checksum(row.bytes(4)) != row.integer(3)) continue;
      insert({std::string(row.bytes(0)), row.integer(1), row.integer(2)}, row.bytes(4));
      ++rescued;
    }
    set_default(default_name(damaged));
    for (const Profile& last : Profiles(damaged).removed()) note_removed(last);
  } catch (const StorageError&) {
    // The damage reaches this far. The rest stays in the file that was set aside.
  }
  return rescued;
}

}  // namespace relayout::cache
