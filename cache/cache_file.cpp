#include "cache/cache_file.hpp"

#include <algorithm>
#include <array>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <thread>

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
  check_is_cache(file);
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

void check_is_cache(const std::string& path) {
  using namespace std::string_view_literals;
  std::string start(4096, '\0');
  start.resize(
      std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start)).gcount());
  if (start.empty()) return;
  if (start.size() >= 100 && start.starts_with("SQLite format 3\0"sv)) {
    const bool has_no_tables = start.substr(40, 4) == "\0\0\0\0"sv;
    if (start.substr(68, 4) == "RLYT" || has_no_tables) return;
    throw StorageError(path + " is the database of another program. It was left untouched");
  }
  // A cache that has lost its header still has whole pages that are no text, and a lock beside it.
  const auto is_binary = [](unsigned char c) { return c == 0 || c == 0xFF; };
  if (fs::exists(path + ".lock") && fs::file_size(path) % 512 == 0 &&
      std::ranges::any_of(start, is_binary)) {
    return;
  }
  throw StorageError(path + " is not a cache of Relayout. It was left untouched");
}

CacheFile::CacheFile(const std::string& path, std::int64_t limit_bytes, Plans::Listener listener,
                     Warn warn)
    : path_(resolved(path)),
      limit_bytes_(limit_bytes),
      listener_(std::move(listener)),
      warn_(std::move(warn)),
      lock_(path_, "the cache") {
  const auto end = std::chrono::steady_clock::now() + std::chrono::seconds(10);
  while (!tables_) {
    try {
      with([](Tables& /*tables*/) {});
    } catch (const StorageError& error) {
      if (error.cause() != Cause::locked || std::chrono::steady_clock::now() > end)
        throw StorageError("cannot open the cache " + path_ + ": " + error.what());
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
  }
}

void CacheFile::with(const std::function<void(Tables&)>& work) {
  try {
    work(tables());
  } catch (const StorageError& error) {
    if (error.cause() != Cause::damaged) throw;
    start_afresh(error);
    work(tables());
  }
}

CacheFile::Tables& CacheFile::tables() {
  if (tables_) return *tables_;
  database_ = std::make_unique<Database>(path_);
  migrate(*database_);
  if (Statement check = database_->query("PRAGMA quick_check(1)");
      check.step() && check.bytes(0) != "ok") {
    throw StorageError("it fails SQLite's integrity check", Cause::damaged);
  }
  if (database_->number("SELECT count(*) FROM sqlite_master WHERE name IN ('plans', 'plan_data', "
                        "'profiles', 'settings', 'usage', 'removed_profiles')") != 6) {
    throw StorageError("a table is missing", Cause::damaged);
  }
  tables_ = std::make_unique<Tables>(
      Tables{{*database_, limit_bytes_, listener_}, Profiles(*database_), Usage(*database_)});
  return *tables_;
}

void CacheFile::start_afresh(const StorageError& cause) {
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

std::int64_t merge_plans(const std::string& path, const std::string& other, const Warn& warn) {
  for (const std::string& file : {path, other}) {
    if (!fs::exists(file)) throw StorageError("there is no file " + file);
  }
  CacheFile into(path, Plans::kLast, {}, warn);
  CacheFile from(other, Plans::kLast, {}, warn);
  std::int64_t added = 0;
  for (std::int64_t id = Plans::kLast; id > 0;) {
    std::vector<StoredPlan> some;
    from.with([&](CacheFile::Tables& tables) { some = tables.plans.read_down_from(id); });
    into.with([&](CacheFile::Tables& tables) { added += tables.plans.add_missing(some); });
  }
  return added;
}

}  // namespace relayout::cache
