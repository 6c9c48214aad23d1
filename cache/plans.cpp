#include "cache/plans.hpp"

#include <xxhash.h>

#include <algorithm>
#include <chrono>
#include <ctime>
#include <utility>

namespace relayout::cache {
namespace {

/// What an entry's rows and index entries take besides its values, roughly.
constexpr std::int64_t kEntryOverhead = 192;

/// A step ends at either.
constexpr std::int64_t kStepBytes = std::int64_t{4} << 20;
constexpr auto kStepTime = std::chrono::milliseconds(4);

#define RELAYOUT_ENTRY "hash, description, bytes, hits, created_s, used_s, use_order, id"

PlanEntry entry_of(const Statement& row) {
  return {.hash = std::string(row.bytes(0)),
          .description = std::string(row.bytes(1)),
          .bytes = row.integer(2),
          .hits = row.integer(3),
          .created_s = row.integer(4),
          .used_s = row.integer(5),
          .use_order = row.integer(6),
          .id = row.integer(7)};
}

std::vector<PlanEntry> entries_of(Statement rows) {
  std::vector<PlanEntry> entries;
  while (rows.step()) entries.push_back(entry_of(rows));
  return entries;
}

#define RELAYOUT_WHOLE_PLANS \
  "SELECT " RELAYOUT_ENTRY ", checksum, request, plan FROM plans LEFT JOIN plan_data USING (id) "

bool is_sound(const Statement& row) {
  return row.integer(8) == checksum(row.bytes(9), row.bytes(10));
}

StoredPlan plan_of(const Statement& row) {
  return {entry_of(row), std::string(row.bytes(9)), std::string(row.bytes(10))};
}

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

StoredPlan StoredPlan::of(std::string request, std::string plan, std::string description) {
  const std::int64_t bytes =
      std::ssize(request) + std::ssize(plan) + std::ssize(description) + kEntryOverhead;
  const std::int64_t now = std::time(nullptr);
  return {{.hash = hash_of(request),
           .description = std::move(description),
           .bytes = bytes,
           .created_s = now,
           .used_s = now},
          std::move(request),
          std::move(plan)};
}

// A "+" before `use_order` keeps SQLite from choosing its index.

Plans::Plans(Database& database, std::int64_t limit_bytes, Listener listener)
    : database_(database), limit_bytes_(limit_bytes), listener_(std::move(listener)) {
  if (Statement row = database.query("SELECT value FROM settings WHERE key = 'cleared'");
      row.step())
    state_.cleared = row.integer(0);
  Statement totals = database.query(
      "SELECT count(*), total(bytes), max(use_order) FROM plans WHERE +use_order > ?",
      state_.cleared);
  totals.step();
  state_.count = totals.integer(0);
  state_.bytes = totals.integer(1);
  state_.use_order = std::max(totals.integer(2), state_.cleared);
}

void Plans::change(bool shrinking, const std::function<void()>& work) {
  const State before = state_;
  const auto all = [&] {
    state_ = before;
    work();
    if (state_.cleared >= 0) {
      database_.run("INSERT OR REPLACE INTO settings VALUES ('cleared', ?)", state_.cleared);
    } else if (before.cleared >= 0) {
      database_.run("DELETE FROM settings WHERE key = 'cleared'");
    }
  };
  try {
    shrinking ? database_.shrinking_transaction(all) : database_.transaction(all);
  } catch (...) {
    state_ = before;
    throw;
  }
  for (const std::string& hash : std::exchange(state_.evicted, {})) listener_.evicted(hash);
}

void Plans::remove(std::int64_t id) {
  if (Statement row = database_.query("SELECT bytes FROM plans WHERE id = ? AND +use_order > ?", id,
                                      state_.cleared);
      row.step()) {
    state_.bytes -= row.integer(0);
    --state_.count;
  }
  database_.run("DELETE FROM plans WHERE id = ?", id);
  std::erase(state_.damaged, id);
}

bool Plans::evict_one() {
  const std::vector<PlanEntry> oldest = entries_of(database_.query(
      "SELECT " RELAYOUT_ENTRY " FROM plans WHERE use_order > ? ORDER BY use_order LIMIT 1",
      state_.cleared));
  if (oldest.empty()) {
    state_.count = state_.bytes = 0;
    return false;
  }
  remove(oldest.front().id);
  state_.evicted.push_back(oldest.front().hash);
  return true;
}

SharedPlan Plans::find(std::string_view hash, std::optional<std::string_view> request) {
  for (Statement row = database_.query(RELAYOUT_WHOLE_PLANS "WHERE hash = ? AND +use_order > ?",
                                       hash, state_.cleared);
       row.step();) {
    if (is_sound(row)) {
      if (!request || row.bytes(9) == *request) return std::make_shared<StoredPlan>(plan_of(row));
    } else if (std::ranges::find(state_.damaged, row.integer(7)) == state_.damaged.end()) {
      state_.damaged.push_back(row.integer(7));
      listener_.damaged(std::string(hash));
    }
  }
  return nullptr;
}

void Plans::insert(const StoredPlan& plan, std::int64_t use_order) {
  const PlanEntry& entry = plan.entry;
  database_.run("INSERT INTO plans VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", entry.hash,
                entry.description, entry.bytes, entry.hits, entry.created_s, entry.used_s,
                use_order);
  database_.run("INSERT OR REPLACE INTO plan_data VALUES (?, ?, ?, ?)", database_.last_row_id(),
                checksum(plan.request, plan.plan), Blob{plan.request}, Blob{plan.plan});
  ++state_.count;
  state_.bytes += entry.bytes;
}

std::int64_t Plans::add_missing(std::span<const StoredPlan> plans) {
  const std::int64_t before = count();
  change(false, [&] {
    for (const StoredPlan& plan : plans) {
      if (find(plan.entry.hash, plan.request)) continue;
      const std::int64_t use_order = std::max(plan.entry.use_order, state_.cleared + 1);
      insert(plan, use_order);
      state_.use_order = std::max(state_.use_order, use_order);
    }
  });
  return count() - before;
}

void Plans::write(std::span<const SharedPlan> plans, const Uses& uses) {
  std::map<std::int64_t, const Uses::value_type*> in_order;
  for (const auto& use : uses) in_order.emplace(use.second.order, &use);
  change(false, [&] {
    for (const auto& [order, use] : in_order) {
      database_.run(
          "UPDATE plans SET hits = hits + ?, used_s = ?, use_order = ? "
          "WHERE hash = ? AND +use_order > ?",
          use->second.hits, use->second.time_s, ++state_.use_order, use->first, state_.cleared);
    }
    while (!state_.damaged.empty()) remove(state_.damaged.back());
    for (const SharedPlan& plan : plans) {
      while (const std::int64_t old = database_.number(
                 "SELECT id FROM plans JOIN plan_data USING (id) WHERE hash = ? AND request = ?",
                 plan->entry.hash, Blob{plan->request})) {
        remove(old);
      }
      // Any excess that was there before is left to `shrink`.
      const std::int64_t most = std::max(limit_bytes_, state_.bytes) - plan->entry.bytes;
      while (state_.bytes > most && evict_one()) continue;
      insert(*plan, ++state_.use_order);
    }
  });
}

std::vector<PlanEntry> Plans::list(const PlanEntry& before, std::int64_t limit) {
  return entries_of(database_.query("SELECT " RELAYOUT_ENTRY
                                    " FROM plans WHERE use_order > ? AND (use_order, id) < (?, ?) "
                                    "ORDER BY use_order DESC, id DESC LIMIT ?",
                                    state_.cleared, before.use_order, before.id, limit));
}

std::vector<PlanEntry> Plans::starting_with(const std::string& hash_start, std::int64_t limit) {
  const std::string end = hash_start + '~';
  return entries_of(database_.query("SELECT " RELAYOUT_ENTRY
                                    " FROM plans WHERE hash >= ? AND hash < ? AND +use_order > ? "
                                    "LIMIT ?",
                                    hash_start, end, state_.cleared, limit));
}

std::vector<StoredPlan> Plans::read_down_from(std::int64_t& id) {
  const auto end = std::chrono::steady_clock::now() + kStepTime;
  std::vector<StoredPlan> plans;
  Statement row = database_.query(RELAYOUT_WHOLE_PLANS "WHERE id <= ? ORDER BY id DESC", id);
  std::int64_t bytes = 0;
  do {
    if (!row.step()) {
      id = 0;
      break;
    }
    if (row.integer(6) > state_.cleared && is_sound(row)) plans.push_back(plan_of(row));
    bytes += row.integer(2);
    id = row.integer(7) - 1;
  } while (bytes < kStepBytes && std::chrono::steady_clock::now() < end);
  return plans;
}

std::int64_t Plans::clear() {
  state_.cleared = state_.use_order;
  state_.bytes = 0;
  return std::exchange(state_.count, 0);
}

bool Plans::has_excess() const {
  return state_.cleared >= 0 || !state_.damaged.empty() || state_.bytes > limit_bytes_;
}

std::int64_t Plans::shrink_by_one() {
  const std::int64_t before = state_.bytes;
  if (!state_.damaged.empty()) {
    remove(state_.damaged.back());
  } else if (state_.cleared >= 0) {
    // From the end of the file, so that few pages have to move.
    const std::vector<PlanEntry> last = entries_of(database_.query(
        "SELECT " RELAYOUT_ENTRY " FROM plans WHERE +use_order <= ? ORDER BY id DESC LIMIT 1",
        state_.cleared));
    if (!last.empty()) {
      remove(last.front().id);
      return last.front().bytes;
    }
    state_.cleared = -1;
  } else {
    evict_one();
  }
  return before - state_.bytes;
}

void Plans::shrink() {
  change(true, [&] {
    const auto end = std::chrono::steady_clock::now() + kStepTime;
    std::int64_t freed = 0;
    do {
      freed += shrink_by_one();
    } while (has_excess() && freed < kStepBytes && std::chrono::steady_clock::now() < end);
  });
}

}  // namespace relayout::cache
