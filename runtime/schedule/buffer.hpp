#pragma once

#include <cstddef>
#include <memory>
#include <relayout/layout.hpp>

namespace relayout::runtime {

constexpr Index kCacheLine = 64;

constexpr Index round_up(Index value, Index unit) { return (value + unit - 1) / unit * unit; }

/// Uninitialised memory that starts on a cache line.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index bytes)
      : lines_(std::make_unique_for_overwrite<Line[]>(round_up(bytes, kCacheLine) / kCacheLine)),
        size_(bytes) {}

  /// Makes it at least so large. Its content may be lost.
  void grow(Index bytes) {
    if (size_ >= bytes) return;
    *this = {};
    *this = Buffer(bytes);
  }

  std::byte* data() const { return reinterpret_cast<std::byte*>(lines_.get()); }
  Index size() const { return size_; }

 private:
  struct alignas(kCacheLine) Line : std::array<std::byte, kCacheLine> {};

  std::unique_ptr<Line[]> lines_;
  Index size_ = 0;
};

}  // namespace relayout::runtime
