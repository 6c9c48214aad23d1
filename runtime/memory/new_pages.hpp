#pragma once

#include <vector>

#include "planning/layout/axis.hpp"
#include "runtime/threads/parallel.hpp"

namespace relayout::runtime {

/// What is done about the caller's new memory. The library's own large arrays get huge pages unless
/// it is `none`.
enum class PageAdvice { none, map_in_bulk, huge };

/// Reads RELAYOUT_HUGE_PAGES. Throws `Error` for a bad value.
PageAdvice wanted_page_advice();

/// Memory of the caller's that has never been touched, and that an exchange is about to write.
///
/// Getting pages one fault at a time takes several times as long as the exchange, so it has the
/// system map them in bulk. No content changes, nothing outside the ranges is mapped, and any
/// failure only leaves the pages to come as usual.
///
/// Huge pages are asked for only on request. Linux cannot take that advice back, and they can be
/// slower than small ones, where a virtual machine must get them back from its host.
class NewPages {
 public:
  /// Finding out takes a system call, which shorter ranges would feel.
  static constexpr Index kLeastBytes = Index{1} << 20;

  explicit NewPages(PageAdvice advice) : advice_(advice) {}
  bool is_wanted() const { return advice_ != PageAdvice::none; }

  /// Takes a range of addresses, if it looks new. All its pages will be written.
  void add(planning::Range addresses) noexcept;

  /// Maps the next few MiB on each thread. In steps, it does not keep a link waiting.
  void map_some(Threads whose, int threads) {
    if (next_ < ranges_.size()) map_next(whose, threads);
  }

  void clear() {
    ranges_.clear();
    next_ = 0;
  }

 private:
  void map_next(Threads whose, int threads);

  PageAdvice advice_;
  std::vector<planning::Range> ranges_;  ///< Whole pages that are still to be mapped.
  size_t next_ = 0;
};

}  // namespace relayout::runtime
