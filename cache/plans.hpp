#pragma once

#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "cache/database.hpp"

namespace relayout::cache {

struct PlanEntry {
  std::string hash = {};
  std::string description = {};
  std::int64_t bytes = 0;
  std::int64_t hits = 0;
  std::int64_t created_s = 0;
  std::int64_t used_s = 0;
  std::int64_t use_order = 0;
  std::int64_t id = 0;
};

struct StoredPlan {
  /// One that is made now.
  static StoredPlan of(std::string request, std::string plan, std::string description);
  std::int64_t memory_bytes() const { return entry.bytes; }

  PlanEntry entry;
  std::string request;
  std::string plan;
};

using SharedPlan = std::shared_ptr<const StoredPlan>;

/// Hits that are not yet in the file, by hash.
struct Use {
  std::int64_t hits = 0;
  std::int64_t time_s = 0;
  std::int64_t order = 0;  ///< Only compared with others.
};
using Uses = std::map<std::string, Use>;

/// XXH3 of a request, 128 bits, in hexadecimal.
std::string hash_of(std::string_view request);

/// The tables of plans. The whole request is stored and compared, so requests with one hash keep
/// their own plans. No call takes long, whatever the size of the cache: large jobs go in steps.
class Plans {
 public:
  static constexpr std::int64_t kLast = std::numeric_limits<std::int64_t>::max();

  struct Listener {
    std::function<void(const std::string& hash)> evicted = [](const std::string& /*hash*/) {};
    std::function<void(const std::string& hash)> damaged = [](const std::string& /*hash*/) {};
  };

  Plans(Database& database, std::int64_t limit_bytes, Listener listener);

  /// An entry that fails its checksum counts as missing. With no request, any of that hash will do.
  SharedPlan find(std::string_view hash, std::optional<std::string_view> request);
  /// One transaction, which evicts the least recently used entries to make room.
  void write(std::span<const SharedPlan> plans, const Uses& uses = {});

  /// Up to `limit` entries that were last used before that one, the latest first.
  std::vector<PlanEntry> list(const PlanEntry& before, std::int64_t limit);
  std::vector<PlanEntry> starting_with(const std::string& hash_start, std::int64_t limit);
  /// For a backup: some MiB of the sound plans with ids up to `id`, which is moved past them. It
  /// becomes 0 at the end. Counting down leaves out what is stored meanwhile.
  std::vector<StoredPlan> read_down_from(std::int64_t& id);
  /// For a backup, within a transaction: adds a plan with its own hits and times.
  void insert(const StoredPlan& plan, std::int64_t use_order);
  /// One transaction, which adds those of another cache that this one lacks. Returns their number.
  std::int64_t add_missing(std::span<const StoredPlan> plans);

  /// Forgets all plans at once, and returns their number. `shrink` removes them from the file.
  std::int64_t clear();
  /// True while the file holds plans that are cleared, damaged or beyond the limit.
  bool has_excess() const;
  /// Removes some of those. It works on a full disk.
  void shrink();

  std::int64_t count() const { return state_.count; }
  std::int64_t bytes() const { return state_.bytes; }

 private:
  /// What a failed transaction must put back.
  struct State {
    std::int64_t count = 0;
    std::int64_t bytes = 0;
    std::int64_t use_order = 0;
    /// Entries up to this `use_order` are cleared. It is stored while any of them is left.
    std::int64_t cleared = -1;
    std::vector<std::int64_t> damaged = {};
    std::vector<std::string> evicted = {};
  };

  void change(bool shrinking, const std::function<void()>& work);
  void remove(std::int64_t id);
  /// False if nothing is left.
  bool evict_one();
  /// Returns the bytes freed.
  std::int64_t shrink_by_one();

  Database& database_;
  std::int64_t limit_bytes_;
  Listener listener_;
  State state_;
};

}  // namespace relayout::cache
