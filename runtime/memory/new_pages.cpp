#include "runtime/memory/new_pages.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <string_view>

#include "base/clock.hpp"
#include "base/environment.hpp"
#include "runtime/memory/patience.hpp"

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

Patience patience;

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

/// The other systems give huge pages always, or never.
bool gives_huge_pages_on_request() {
  static const bool answer = [] {
    std::array<char, 64> text = {};
    const int file = open("/sys/kernel/mm/transparent_hugepage/enabled", O_RDONLY | O_CLOEXEC);
    if (file < 0) return false;
    const bool is_read = read(file, text.data(), text.size() - 1) > 0;
    close(file);
    return is_read && std::string_view(text.data()).find("[madvise]") != std::string_view::npos;
  }();
  return answer;
}

void advise_size(Range pages, int advice) {
  if (pages.size() >= kLeastHugePage && gives_huge_pages_on_request())
    madvise(at_address(pages.begin), pages.size(), advice);
}

}  // namespace

bool may_prepare_pages() { return switch_variable("RELAYOUT_HUGE_PAGES").value_or(true); }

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
  if (ranges_.size() == 1) asks_ = patience.lasts(seconds_now());
  advise_size(pages, asks_ ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
} catch (const std::bad_alloc&) {
  return;
}

void NewPages::map_next(Threads whose, int threads) {
  const Range range = ranges_[next_];
  std::atomic<Index> next = range.begin + mapped_;
  const Index end = std::min(next + threads * kStepBytes, range.end);
  const auto map = [&](int /*thread*/) {
    for (Index first = 0; (first = next.fetch_add(kStepBytes)) < end;)
      madvise(at_address(first), std::min(kStepBytes, end - first), kPopulateForWriting);
  };
  const double start = seconds_now();
  threads > 1 ? in_parallel(whose, threads, map) : map(0);
  if (asks_) {
    const double now = seconds_now();
    patience.record(kStepBytes, start, now);
    if (!patience.lasts(now)) stop_asking();
  }
  mapped_ = end < range.end ? end - range.begin : 0;
  if (mapped_ == 0) ++next_;
}

void NewPages::stop_asking() noexcept {
  // Where huge pages come only on request, this is the same as never having asked.
  for (const Range pages : ranges_) advise_size(pages, MADV_NOHUGEPAGE);
  asks_ = false;
}

void NewPages::withdraw() noexcept {
  if (asks_) stop_asking();
  ranges_.clear();
  next_ = 0;
  mapped_ = 0;
}

}  // namespace relayout::runtime
