#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace relayout {

/// A running hash of a few words.
constexpr std::uint64_t mix(std::uint64_t hash, std::uint64_t word) {
  hash = ((hash + 0x2545F4914F6CDD1DU) ^ word) * 0x9E3779B97F4A7C15U;
  hash = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93U;
  return hash ^ hash >> 32;
}

using Fingerprint = std::array<std::uint64_t, 2>;

/// XXH3, 128 bits.
Fingerprint fingerprint(std::string_view bytes);

/// Of a few words as they lie in memory.
template <class Word>
Fingerprint fingerprint_of(std::initializer_list<Word> words) {
  return fingerprint({reinterpret_cast<const char*>(words.begin()), words.size() * sizeof(Word)});
}

/// Writes values as bytes that are equal exactly when the values are, on any machine.
class Encoder {
 public:
  void add(std::int64_t value) {
    auto rest = (static_cast<std::uint64_t>(value) << 1) ^ static_cast<std::uint64_t>(value >> 63);
    for (; rest >= 0x80; rest >>= 7) bytes_.push_back(static_cast<char>(rest | 0x80));
    bytes_.push_back(static_cast<char>(rest));
  }
  void add_real(double value) { add(std::bit_cast<std::int64_t>(value == 0 ? 0.0 : value)); }
  void add_text(std::string_view text) {
    add(std::ssize(text));
    bytes_ += text;
  }
  template <class Integers>
  void add_all(const Integers& values) {
    add(std::ssize(values));
    for (const auto value : values) add(value);
  }

  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
};

}  // namespace relayout
