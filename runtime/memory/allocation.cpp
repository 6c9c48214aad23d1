// The memory of the library's own arrays.

#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <relayout/memory.hpp>

#include "base/fail.hpp"
#include "runtime/memory/new_pages.hpp"

namespace relayout::detail {
namespace {

constexpr std::size_t kHugePage = std::size_t{2} << 20;
/// The heap hands out less than this again and again, with its pages in place.
constexpr std::size_t kMostRecycled = std::size_t{32} << 20;

/// New pages are zero already.
bool is_mapped(const Allocation& asked) {
  return asked.bytes >= (asked.zeroed ? 2 * kHugePage : kMostRecycled);
}

std::align_val_t heap_alignment(const Allocation& asked) {
  return std::align_val_t(std::max<std::size_t>(asked.alignment, 64));
}

/// It starts with a huge page, and takes no more small ones than it needs.
void* map_aligned(std::size_t bytes) {
  if (bytes > PTRDIFF_MAX) throw std::bad_alloc();
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  bytes = (bytes + page - 1) / page * page;
  void* const mapping =
      mmap(nullptr, bytes + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) throw std::bad_alloc();
  const std::size_t before = -reinterpret_cast<std::uintptr_t>(mapping) % kHugePage;
  std::byte* const start = static_cast<std::byte*>(mapping) + before;
  if (before > 0) munmap(mapping, before);
  munmap(start + bytes, kHugePage - before);
  return start;
}

/// A bad value is for a context to report, on every rank.
bool wants_huge_pages() try {
  return runtime::wanted_page_advice() != runtime::PageAdvice::none;
} catch (const Error&) {
  return false;
}

}  // namespace

void* Allocation::make() const {
  if (!is_mapped(*this)) {
    void* const memory = ::operator new(bytes, heap_alignment(*this));
    return zeroed ? std::memset(memory, 0, bytes) : memory;
  }
  const bool huge = wants_huge_pages();
  void* const memory = map_aligned(bytes);
  if (huge) madvise(memory, bytes, MADV_HUGEPAGE);
  return memory;
}

void Allocation::operator()(void* memory) const noexcept {
  if (!is_mapped(*this)) return ::operator delete(memory, heap_alignment(*this));
  munmap(memory, bytes);
}

}  // namespace relayout::detail
