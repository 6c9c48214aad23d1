#include "cache/store.hpp"

#include <array>
#include <ctime>
#include <filesystem>

#include "cache/schema.hpp"

namespace relayout::cache {
namespace {

namespace fs = std::filesystem;

/// One name for the file, so that two daemons cannot reach it by different links.
std::string resolved(const std::string& path) {
  std::error_code ignored;
  const fs::path file = fs::weakly_canonical(fs::absolute(path));
  if (fs::exists(file) && !fs::is_regular_file(file))
    throw StorageError("the cache " + path + " is not a file");
  fs::create_directories(file.parent_path(), ignored);
  return file;
}

std::string unused_name(const std::string& path) {
  const std::time_t now = std::time(nullptr);
  std::tm parts = {};
  std::array<char, 32> stamp = {};
  std::strftime(stamp.data(), stamp.size(), "%Y%m%dT%H%M%SZ", gmtime_r(&now, &parts));
  const std::string stem = path + ".damaged-" + stamp.data();
  std::string name = stem;
  for (int n = 2; fs::exists(name); ++n) name = stem + "-" + std::to_string(n);
  return name;
}

}  // namespace

Store::Store(const std::string& path, std::int64_t limit_bytes, Warn warn)
    : path_(resolved(path)),
      limit_bytes_(limit_bytes),
      warn_(std::move(warn)),
      lock_(path_, "the cache") {
  try {
    with([](Tables& /*tables*/) {});
  } catch (const StorageError& error) {
    throw StorageError("cannot open the cache " + path_ + ": " + error.what());
  }
}

Store::~Store() {
  try {
    if (tables_) tables_->plans.store_uses();
  } catch (const StorageError& error) {
    warn_(error.what());
  }
}

PlanEvents Store::events() {
  const std::lock_guard lock(mutex_);
  return events_;
}

Store::Tables& Store::tables() {
  if (tables_) return *tables_;
  database_ = std::make_unique<Database>(path_);
  migrate(*database_);
  if (Statement check = database_->query("PRAGMA quick_check(1)");
      check.step() && check.bytes(0) != "ok") {
    throw StorageError("it fails SQLite's integrity check", true);
  }
  if (database_->number("SELECT count(*) FROM sqlite_master WHERE name IN ('plans', 'plan_data', "
                        "'profiles', 'settings')") != 4) {
    throw StorageError("a table is missing", true);
  }
  tables_ = std::make_unique<Tables>(
      Tables{{*database_, limit_bytes_, events_, warn_}, Profiles(*database_)});
  return *tables_;
}

void Store::start_afresh(const StorageError& cause) {
  tables_.reset();
  database_.reset();
  const std::string aside = unused_name(path_);
  std::error_code failure;
  fs::rename(path_, aside, failure);
  if (failure) throw StorageError("it is damaged, and cannot be set aside: " + failure.message());
  fs::rename(path_ + "-journal", aside + "-journal", failure);
  Database damaged(aside);
  const int rescued = tables().profiles.rescue_from(damaged);
  warn_("the cache " + path_ + " is damaged (" + cause.what() + "). It was set aside as " + aside +
        ", and a new one was started with " + std::to_string(rescued) +
        " profile versions saved from it");
}

}  // namespace relayout::cache
