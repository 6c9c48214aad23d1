#include "runtime/memory/new_pages.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include "base/environment.hpp"

namespace relayout::runtime {
namespace {

using planning::Range;

/// MADV_POPULATE_WRITE, of Linux 5.14. Older headers lack it, and older kernels refuse it.
constexpr int kPopulateForWriting = 23;
constexpr Index kLeastHugePage = Index{2} << 20;
/// This keeps ahead of a transpose, whose first tiles are spread over much of the target.
constexpr Index kStepBytes = Index{4} << 20;
/// Each range may split a mapping in three, and a process can have only so many.
constexpr size_t kMostRanges = 256;

Index system_page() {
  static const Index bytes = sysconf(_SC_PAGESIZE);
  return bytes;
}

void* at_address(Index address) {
  return reinterpret_cast<void*>(address);  // NOLINT(performance-no-int-to-ptr)
}

bool is_untouched(Index page) {
  unsigned char state = 0;
  return mincore(at_address(page), 1, &state) == 0 && (state & 1) == 0;
}

}  // namespace

PageAdvice wanted_page_advice() {
  const std::optional<bool> huge = switch_variable("RELAYOUT_HUGE_PAGES");
  return !huge ? PageAdvice::map_in_bulk : *huge ? PageAdvice::huge : PageAdvice::none;
}

void NewPages::add(Range addresses) noexcept try {
  const Index page = system_page();
  const Range pages = {planning::divide_up(addresses.begin, page) * page,
                       addresses.end / page * page};
  if (pages.empty() || ranges_.size() == kMostRanges) return;
  // A heap that has grown is new at its end, and memory before a heap at its start.
  if (!is_untouched(pages.end - page) &&
      (pages.size() < 2 * kStepBytes || !is_untouched(pages.begin + kStepBytes)))
    return;
  ranges_.push_back(pages);
  if (advice_ == PageAdvice::huge && pages.size() >= kLeastHugePage)
    madvise(at_address(pages.begin), pages.size(), MADV_HUGEPAGE);
} catch (const std::bad_alloc&) {
  return;
}

void NewPages::map_next(Threads whose, int threads) {
  Range& range = ranges_[next_];
  std::atomic<Index> next = range.begin;
  const Index end = std::min(next + threads * kStepBytes, range.end);
  const auto map = [&](int /*thread*/) {
    for (Index first = 0; (first = next.fetch_add(kStepBytes)) < end;)
      madvise(at_address(first), std::min(kStepBytes, end - first), kPopulateForWriting);
  };
  threads > 1 ? in_parallel(whose, threads, map) : map(0);
  range.begin = end;
  if (range.empty()) ++next_;
}

}  // namespace relayout::runtime
