#pragma once

#include <vector>

#include "planning/layout/axis.hpp"
#include "runtime/threads/parallel.hpp"

namespace relayout::runtime {

/// False if RELAYOUT_HUGE_PAGES leaves all pages to the system. Throws `Error` for a bad value.
bool may_prepare_pages();

/// Memory of the caller's that has never been touched, and that an exchange is about to write.
///
/// Getting small pages one fault at a time takes several times as long as the exchange. So it asks
/// for huge pages, and has the system map the others in bulk. No content changes, nothing outside
/// the ranges is mapped, and any failure only leaves the pages to come as usual.
class NewPages {
 public:
  /// Finding out takes a system call, which shorter ranges would feel.
  static constexpr Index kLeastBytes = Index{1} << 20;

  NewPages() = default;
  NewPages(const NewPages&) = delete;
  ~NewPages() { finish(); }

  /// Takes a range of addresses, if it looks new. All its pages will be written.
  void add(planning::Range addresses) noexcept;

  /// Maps the next few MiB on each thread. In steps, it does not keep a link waiting.
  void map_some(Threads whose, int threads) {
    if (next_ < ranges_.size()) map_next(whose, threads);
  }

  /// Withdraws the request for huge pages, or else an allocator that frees the memory and reuses
  /// little of it would get them too.
  void finish() noexcept {
    if (!ranges_.empty()) withdraw();
  }

 private:
  void map_next(Threads whose, int threads);
  void stop_asking() noexcept;
  void withdraw() noexcept;

  std::vector<planning::Range> ranges_;  ///< Of whole pages.
  size_t next_ = 0;
  Index mapped_ = 0;   ///< Bytes of the next range.
  bool asks_ = false;  ///< For huge pages.
};

}  // namespace relayout::runtime
