#include "cache/plans.hpp"

#include <xxhash.h>

#include <ctime>

namespace relayout::cache {
namespace {

/// What an entry's rows and index entries take besides its values, roughly.
constexpr std::int64_t kEntryOverhead = 192;

std::int64_t now() { return std::time(nullptr); }

}  // namespace

std::string hash_of(std::string_view request) {
  XXH128_canonical_t hash;
  XXH128_canonicalFromHash(&hash, XXH3_128bits(request.data(), request.size()));
  std::string text;
  for (const unsigned char byte : hash.digest) {
    for (const int digit : {byte >> 4, byte & 15}) text += "0123456789abcdef"[digit];
  }
  return text;
}

Plans::Plans(Database& database, std::int64_t limit_bytes, PlanEvents& events, Warn warn)
    : database_(database),
      limit_bytes_(limit_bytes),
      events_(events),
      warn_(std::move(warn)),
      count_(database.number("SELECT count(*) FROM plans")),
      bytes_(database.number("SELECT total(bytes) FROM plans")),
      use_order_(database.number("SELECT max(use_order) FROM plans")) {
  if (bytes_ > limit_bytes_) write([&] { evict_down_to(limit_bytes_); });
}

void Plans::write(const std::function<void()>& work) {
  const auto before = std::tuple(count_, bytes_, events_.evictions);
  try {
    database_.transaction([&] {
      for (const auto& [id, use] : uses_) {
        database_.run("UPDATE plans SET hits = hits + ?, used_s = ?, use_order = ? WHERE id = ?",
                      use.hits, use.time_s, use.order, id);
      }
      work();
    });
    uses_.clear();
  } catch (const StorageError& error) {
    std::tie(count_, bytes_, events_.evictions) = before;
    if (error.damaged()) throw;
    // A cache that cannot be written still serves what it has.
    ++events_.failed_writes;
    warn_(std::string("cannot write to the cache: ") + error.what());
  }
}

void Plans::store_uses() {
  if (!uses_.empty()) write([] {});
}

void Plans::remove(std::int64_t id) {
  bytes_ -= database_.number("SELECT bytes FROM plans WHERE id = ?", id);
  count_ -= database_.run("DELETE FROM plans WHERE id = ?", id);
}

void Plans::evict_down_to(std::int64_t bytes) {
  for (std::int64_t left = count_; bytes_ > bytes && left > 0; --left) {
    remove(database_.number("SELECT id FROM plans ORDER BY use_order LIMIT 1"));
    ++events_.evictions;
  }
}

std::optional<std::string> Plans::find_sound(std::string_view hash,
                                             std::optional<std::string_view> request) {
  std::optional<std::string> found;
  std::vector<std::int64_t> damaged;
  for (Statement row = database_.query("SELECT id, checksum, request, plan FROM plans LEFT JOIN "
                                       "plan_data USING (id) WHERE hash = ?",
                                       hash);
       !found && row.step();) {
    if (row.integer(1) != checksum(row.bytes(2), row.bytes(3))) {
      damaged.push_back(row.integer(0));
    } else if (!request || row.bytes(2) == *request) {
      found = row.bytes(3);
      if (request) uses_[row.integer(0)] = {uses_[row.integer(0)].hits + 1, now(), ++use_order_};
    }
  }
  for (const std::int64_t id : damaged) {
    ++events_.damaged_entries;
    warn_("the cache entry " + std::string(hash) + " is damaged; it will be computed again");
    write([&] { remove(id); });
  }
  return found;
}

std::optional<std::string> Plans::find(std::string_view hash, std::string_view request) {
  return find_sound(hash, request);
}

std::optional<std::string> Plans::plan_with_hash(std::string_view hash) {
  return find_sound(hash, std::nullopt);
}

void Plans::put(std::string_view hash, std::string_view request, std::string_view plan,
                std::string_view description) {
  const std::int64_t bytes =
      std::ssize(request) + std::ssize(plan) + std::ssize(description) + kEntryOverhead;
  if (bytes > limit_bytes_)
    return warn_("a plan of " + std::to_string(bytes) +
                 " bytes is larger than the cache's limit, and is not stored");
  write([&] {
    while (const std::int64_t old = database_.number(
               "SELECT id FROM plans JOIN plan_data USING (id) WHERE hash = ? AND request = ?",
               hash, Blob{request})) {
      remove(old);
    }
    evict_down_to(limit_bytes_ - bytes);
    database_.run("INSERT INTO plans VALUES (NULL, ?, ?, ?, 0, ?4, ?4, ?5)", hash, description,
                  bytes, now(), ++use_order_);
    database_.run("INSERT OR REPLACE INTO plan_data VALUES (?, ?, ?, ?)", database_.last_row_id(),
                  checksum(request, plan), Blob{request}, Blob{plan});
    ++count_;
    bytes_ += bytes;
  });
}

std::vector<PlanEntry> Plans::list(std::string_view hash_start, std::int64_t limit) {
  store_uses();
  std::vector<PlanEntry> entries;
  for (Statement row = database_.query(
           "SELECT hash, description, bytes, hits, created_s, used_s FROM plans "
           "WHERE substr(hash, 1, length(?1)) = ?1 ORDER BY use_order DESC LIMIT ?2",
           hash_start, limit > 0 ? limit : -1);
       row.step();) {
    entries.push_back({std::string(row.bytes(0)), std::string(row.bytes(1)), row.integer(2),
                       row.integer(3), row.integer(4), row.integer(5)});
  }
  return entries;
}

std::int64_t Plans::clear() {
  const std::int64_t removed = database_.run("DELETE FROM plans");
  uses_.clear();
  count_ = bytes_ = 0;
  return removed;
}

}  // namespace relayout::cache
