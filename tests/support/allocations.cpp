#include "tests/support/allocations.hpp"

#include <malloc.h>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <new>
#include <utility>

namespace {

std::atomic<std::int64_t> count = 0;
std::atomic<std::int64_t> total = 0;

thread_local std::int64_t still_spared = 0;
thread_local std::int64_t still_failing = 0;
thread_local std::int64_t failed = 0;

bool fails() {
  if (still_failing == 0 || still_spared-- > 0) return false;
  --still_failing;
  ++failed;
  return true;
}

void* counted(void* memory) {
  total += static_cast<std::int64_t>(malloc_usable_size(memory));
  return memory;
}

void release(void* memory) {
  total -= static_cast<std::int64_t>(malloc_usable_size(memory));
  std::free(memory);
}

void* allocate(std::size_t bytes, std::size_t alignment) {
  ++count;
  void* memory = nullptr;
  if (fails() ||
      posix_memalign(&memory, std::max(alignment, alignof(std::max_align_t)), bytes) != 0)
    throw std::bad_alloc();
  return counted(memory);
}

}  // namespace

std::int64_t relayout::test::allocations() { return count; }
std::int64_t relayout::test::allocated_bytes() { return total; }

void relayout::test::fail_allocations(std::int64_t spared, std::int64_t failing) {
  still_spared = spared;
  still_failing = failing;
}

std::int64_t relayout::test::stop_failing_allocations() {
  still_failing = 0;
  return std::exchange(failed, 0);
}

void* operator new(std::size_t bytes) { return allocate(bytes, 1); }
void* operator new(std::size_t bytes, std::align_val_t alignment) {
  return allocate(bytes, static_cast<std::size_t>(alignment));
}
void* operator new(std::size_t bytes, const std::nothrow_t& /*tag*/) noexcept {
  return fails() ? nullptr : counted(std::malloc(bytes));
}
void operator delete(void* memory) noexcept { release(memory); }
void operator delete(void* memory, std::size_t /*bytes*/) noexcept { release(memory); }
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { release(memory); }
void operator delete(void* memory, std::size_t /*bytes*/, std::align_val_t /*alignment*/) noexcept {
  release(memory);
}
