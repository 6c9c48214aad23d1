#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <string>
#include <unordered_map>

namespace relayout::cache {

/// The values that were used last, within a size. Not thread-safe.
template <class Value>
class Recent {
 public:
  explicit Recent(std::int64_t most_bytes) : most_bytes_(most_bytes) {}

  std::shared_ptr<const Value> find(std::string_view key) {
    const auto found = places_.find(key);
    if (found == places_.end()) return nullptr;
    entries_.splice(entries_.begin(), entries_, found->second);
    return found->second->value;
  }

  /// A value that would push out most others is not kept.
  void put(std::string key, std::shared_ptr<const Value> value, std::int64_t bytes) {
    constexpr std::int64_t kOverhead = 256;
    erase(key);
    bytes += std::ssize(key) + kOverhead;
    if (bytes > most_bytes_ / 2) return;
    entries_.push_front({std::move(key), std::move(value), bytes});
    places_.emplace(entries_.front().key, entries_.begin());
    for (bytes_ += bytes; bytes_ > most_bytes_;) erase(entries_.back().key);
  }

  void erase(std::string_view key) {
    const auto found = places_.find(key);
    if (found == places_.end()) return;
    const auto entry = found->second;
    bytes_ -= entry->bytes;
    places_.erase(found);
    entries_.erase(entry);
  }

  void clear() {
    places_.clear();
    entries_.clear();
    bytes_ = 0;
  }

 private:
  struct Entry {
    std::string key;
    std::shared_ptr<const Value> value;
    std::int64_t bytes;
  };

  std::list<Entry> entries_;  ///< The last used first.
  std::unordered_map<std::string_view, typename std::list<Entry>::iterator> places_;
  std::int64_t most_bytes_;
  std::int64_t bytes_ = 0;
};

}  // namespace relayout::cache
