#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <relayout/index.hpp>
#include <unordered_map>

namespace relayout {

/// A running hash of a few words.
constexpr std::uint64_t mix(std::uint64_t hash, std::uint64_t word) {
  hash = ((hash + 0x2545F4914F6CDD1DU) ^ word) * 0x9E3779B97F4A7C15U;
  hash = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93U;
  return hash ^ hash >> 32;
}

/// The values that were used last, by hash, within a count and a size. A value tells its size by
/// `memory_bytes()`, and may grow when it is used. The caller tells apart values of equal hash.
template <class Value>
class Lru {
 public:
  static constexpr std::size_t kMostValues = 256;

  explicit Lru(Index most_bytes) : most_bytes_(most_bytes) {}

  /// Valid until the next `insert`.
  Value* find(std::uint64_t hash) {
    if (entries_.empty() || entries_.front().hash != hash) {
      const auto found = places_.find(hash);
      if (found == places_.end()) return nullptr;
      entries_.splice(entries_.begin(), entries_, found->second);
    }
    entries_.front().used = true;
    return &entries_.front().value;
  }

  /// The new value stays whatever its size, as it is likely to be used again.
  Value& insert(std::uint64_t hash, Value value) {
    if (const auto found = places_.find(hash); found != places_.end()) erase(found->second);
    entries_.push_front({hash, std::move(value)});
    try {
      places_.emplace(hash, entries_.begin());
    } catch (...) {
      entries_.pop_front();
      throw;
    }
    for (auto entry = entries_.begin(); entry != entries_.end() && entry->used; ++entry) {
      bytes_ -= entry->bytes;
      bytes_ += entry->bytes = entry->value.memory_bytes();
      entry->used = entry == entries_.begin();
    }
    while (entries_.size() > kMostValues || (entries_.size() > 1 && bytes_ > most_bytes_))
      erase(std::prev(entries_.end()));
    return entries_.front().value;
  }

 private:
  struct Entry {
    std::uint64_t hash;
    Value value;
    Index bytes = 0;
    bool used = true;  ///< Since it was measured.
  };
  using Place = typename std::list<Entry>::iterator;

  void erase(Place entry) {
    bytes_ -= entry->bytes;
    places_.erase(entry->hash);
    entries_.erase(entry);
  }

  std::list<Entry> entries_;  ///< The last used first.
  std::unordered_map<std::uint64_t, Place> places_;
  Index most_bytes_;
  Index bytes_ = 0;
};

}  // namespace relayout
