#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <relayout/index.hpp>
#include <unordered_map>

namespace relayout {

/// The values that were used last, within a size and a count. A value that has `memory_bytes()`, or
/// points to one that has, tells its size so, and may grow when it is used. Not thread-safe.
template <class Key, class Value>
class Lru {
 public:
  explicit Lru(Index most_bytes, std::size_t most_values = 256)
      : most_bytes_(most_bytes), most_values_(most_values) {}

  /// Null if it is absent. Valid until the next change.
  Value* find(const Key& key) {
    if (entries_.empty() || *entries_.front().key != key) {
      const auto found = places_.find(key);
      if (found == places_.end()) return nullptr;
      entries_.splice(entries_.begin(), entries_, found->second);
    }
    entries_.front().used = true;
    return &entries_.front().value;
  }

  /// The new value stays whatever its size, as it is likely to be used again.
  Value& insert(Key key, Value value) {
    erase(key);
    // The lists change only once nothing can fail.
    std::list<Entry> fresh;
    fresh.push_back({std::move(value)});
    fresh.front().key = &places_.emplace(std::move(key), fresh.begin()).first->first;
    entries_.splice(entries_.begin(), fresh);
    for (auto entry = entries_.begin(); entry != entries_.end() && entry->used; ++entry) {
      bytes_ -= entry->bytes;
      bytes_ += entry->bytes = size_of(*entry->key, entry->value);
      entry->used = entry == entries_.begin();
    }
    while (entries_.size() > most_values_ || (entries_.size() > 1 && bytes_ > most_bytes_))
      erase(*entries_.back().key);
    return entries_.front().value;
  }

  /// The same, but a value that would push out most others is not kept.
  void offer(Key key, Value value) {
    erase(key);
    if (size_of(key, value) <= most_bytes_ / 2) insert(std::move(key), std::move(value));
  }

  void erase(const Key& key) {
    const auto found = places_.find(key);
    if (found == places_.end()) return;
    bytes_ -= found->second->bytes;
    entries_.erase(found->second);
    places_.erase(found);
  }

  void clear() { *this = Lru(most_bytes_, most_values_); }

 private:
  struct Entry {
    Value value;
    const Key* key = nullptr;
    Index bytes = 0;
    bool used = true;  ///< Since it was measured.
  };

  static Index size_of(const Key& key, const Value& value) {
    Index bytes = 256;  // For the bookkeeping.
    if constexpr (requires { key.size(); }) bytes += std::ssize(key);
    if constexpr (requires { value.memory_bytes(); }) bytes += value.memory_bytes();
    if constexpr (requires { value->memory_bytes(); }) bytes += value->memory_bytes();
    return bytes;
  }

  std::list<Entry> entries_;  ///< The last used first.
  std::unordered_map<Key, typename std::list<Entry>::iterator> places_;
  Index most_bytes_;
  std::size_t most_values_;
  Index bytes_ = 0;
};

}  // namespace relayout
