#include "cache/backup.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>

#include "cache/cache_file.hpp"
#include "cache/schema.hpp"

namespace relayout::cache {
namespace {

namespace fs = std::filesystem;

std::string replaceable(const std::string& given) {
  std::string path = fs::weakly_canonical(fs::absolute(given));
  if (fs::exists(path) && !fs::is_regular_file(path)) throw StorageError("it is not a file");
  check_is_cache(path);
  if (fs::exists(path + ".lock")) const FileLock unused(path, "the cache");
  return path;
}

std::string new_file_beside(const std::string& path) {
  std::string name = path + ".partial-XXXXXX";
  const int descriptor = mkstemp(name.data());
  if (descriptor < 0) throw StorageError(std::strerror(errno));
  close(descriptor);
  return name;
}

}  // namespace

Backup::Partial::~Partial() { unlink(path.c_str()); }

Backup::Backup(const std::string& path)
    : path_(replaceable(path)), partial_{new_file_beside(path_)}, database_(partial_.path) {
  database_.script("PRAGMA journal_mode = MEMORY");
  migrate(database_);
  plans_.emplace(database_, Plans::kLast, Plans::Listener());
  database_.script("BEGIN");
}

void Backup::add(const StoredProfile& stored) {
  Profiles profiles(database_);
  profiles.insert(stored.profile, stored.topology);
  if (stored.profile.is_default) profiles.set_default(stored.profile.name);
}

void Backup::add(const StoredPlan& plan) { plans_->insert(plan, plan.entry.use_order); }

void Backup::finish() {
  database_.script("COMMIT");
  // The journal of the file that is replaced would be applied to this one.
  unlink((path_ + "-journal").c_str());
  if (rename(partial_.path.c_str(), path_.c_str()) != 0) throw StorageError(std::strerror(errno));
}

}  // namespace relayout::cache
