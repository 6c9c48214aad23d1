#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "cache/database.hpp"

namespace relayout::cache {

struct PlanEntry {
  std::string hash;
  std::string description;
  std::int64_t bytes = 0;
  std::int64_t hits = 0;
  std::int64_t created_s = 0;
  std::int64_t used_s = 0;
};

/// Counts that outlive a database which is set aside.
struct PlanEvents {
  std::int64_t evictions = 0;
  std::int64_t damaged_entries = 0;
  std::int64_t failed_writes = 0;
};

using Warn = std::function<void(const std::string&)>;

/// XXH3 of a request, 128 bits, in hexadecimal.
std::string hash_of(std::string_view request);

/// Plans by the hash of their request. The whole request is stored and compared as well, so
/// requests with one hash keep their own plans.
class Plans {
 public:
  Plans(Database& database, std::int64_t limit_bytes, PlanEvents& events, Warn warn);

  /// An entry that fails its checksum is dropped, and counts as missing.
  std::optional<std::string> find(std::string_view hash, std::string_view request);
  /// Evicts the least recently used entries to make room. A plan above the limit is not stored.
  void put(std::string_view hash, std::string_view request, std::string_view plan,
           std::string_view description);

  /// The entries whose hash starts so, the last used first. A limit of 0 means all.
  std::vector<PlanEntry> list(std::string_view hash_start, std::int64_t limit);
  std::optional<std::string> plan_with_hash(std::string_view hash);
  std::int64_t clear();

  /// Hits are noted in memory, so that they cost no write. This stores them.
  void store_uses();

  std::int64_t count() const { return count_; }
  std::int64_t bytes() const { return bytes_; }

 private:
  struct Use {
    std::int64_t hits = 0;
    std::int64_t time_s = 0;
    std::int64_t order = 0;
  };

  std::optional<std::string> find_sound(std::string_view hash,
                                        std::optional<std::string_view> request);
  /// One transaction that also stores the uses. A failure leaves the counts as they were.
  void write(const std::function<void()>& work);
  void remove(std::int64_t id);
  void evict_down_to(std::int64_t bytes);

  Database& database_;
  std::int64_t limit_bytes_;
  PlanEvents& events_;
  Warn warn_;
  std::int64_t count_;
  std::int64_t bytes_;
  std::int64_t use_order_;
  std::map<std::int64_t, Use> uses_;
};

}  // namespace relayout::cache
