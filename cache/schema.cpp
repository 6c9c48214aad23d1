#include "cache/schema.hpp"

#include <array>

namespace relayout::cache {
namespace {

// What changes on every hit lies apart from the large values, which are then never rewritten.
constexpr const char* kVersion1 = R"(
CREATE TABLE plans (
  id INTEGER PRIMARY KEY,
  hash TEXT NOT NULL,
  description TEXT NOT NULL,
  bytes INTEGER NOT NULL,
  hits INTEGER NOT NULL,
  created_s INTEGER NOT NULL,
  used_s INTEGER NOT NULL,
  use_order INTEGER NOT NULL);
CREATE INDEX plans_by_hash ON plans (hash);
CREATE INDEX plans_by_use ON plans (use_order);
CREATE TABLE plan_data (
  id INTEGER PRIMARY KEY REFERENCES plans (id) ON DELETE CASCADE,
  checksum INTEGER NOT NULL,
  request BLOB NOT NULL,
  plan BLOB NOT NULL);
CREATE TABLE profiles (
  name TEXT NOT NULL,
  version INTEGER NOT NULL,
  created_s INTEGER NOT NULL,
  checksum INTEGER NOT NULL,
  topology BLOB NOT NULL,
  PRIMARY KEY (name, version));
CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
)";

constexpr const char* kVersion2 = R"(
CREATE TABLE usage (
  name TEXT NOT NULL,
  version INTEGER NOT NULL,
  used_s INTEGER NOT NULL,
  checksum INTEGER NOT NULL,
  totals BLOB NOT NULL,
  PRIMARY KEY (name, version));
CREATE TABLE removed_profiles (name TEXT PRIMARY KEY, version INTEGER NOT NULL);
)";

}  // namespace

std::span<const char* const> schema_steps() {
  static constexpr std::array kSteps = {kVersion1, kVersion2};
  return kSteps;
}

void migrate(Database& database, std::span<const char* const> steps) {
  const std::int64_t version = database.number("PRAGMA user_version");
  const bool ours = database.number("PRAGMA application_id") == kApplicationId;
  if (ours && version > std::ssize(steps)) {
    throw StorageError("it has schema version " + std::to_string(version) +
                       ", from a newer release; this one reads up to version " +
                       std::to_string(steps.size()) + ". It was left untouched");
  }
  if (!ours && (version != 0 || database.number("SELECT count(*) FROM sqlite_master") != 0)) {
    throw StorageError("it is the database of another program. It was left untouched");
  }
  if (version < 0) throw StorageError("its schema version is negative", Cause::damaged);
  // The rollback journal, unlike WAL, needs no shared memory and so works on NFS.
  // Wiping deleted plans, as Debian's SQLite would, puts all their pages in the journal.
  database.script(
      "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA secure_delete = OFF");
  if (version == std::ssize(steps)) return;
  if (version == 0) database.script("PRAGMA auto_vacuum = FULL");
  database.transaction([&] {
    for (const char* step : steps.subspan(version)) database.script(step);
    database.script("PRAGMA application_id = " + std::to_string(kApplicationId) +
                    "; PRAGMA user_version = " + std::to_string(steps.size()));
  });
}

}  // namespace relayout::cache
