#pragma once

#include <cstddef>
#include <memory>
#include <new>
#include <relayout/layout.hpp>
#include <utility>

namespace relayout::runtime {

constexpr Index kCacheLine = 64;

constexpr Index round_up(Index value, Index unit) { return (value + unit - 1) / unit * unit; }

/// Uninitialised memory on a cache line's edge, that grows on demand.
class Buffer {
 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept { *this = std::move(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    memory_ = std::move(other.memory_);
    size_ = std::exchange(other.size_, 0);
    return *this;
  }

  std::byte* data() const { return memory_.get(); }
  Index size() const { return size_; }

  /// Drops the contents if it has to grow.
  void reserve(Index bytes) {
    if (bytes <= size_) return;
    release();
    memory_.reset(static_cast<std::byte*>(::operator new(bytes, std::align_val_t(kCacheLine))));
    size_ = bytes;
  }

  void release() {
    memory_.reset();
    size_ = 0;
  }

 private:
  struct Free {
    void operator()(std::byte* memory) const {
      ::operator delete(memory, std::align_val_t(kCacheLine));
    }
  };

  std::unique_ptr<std::byte, Free> memory_;
  Index size_ = 0;
};

}  // namespace relayout::runtime
