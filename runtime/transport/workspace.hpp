#pragma once

#include <list>

#include "runtime/schedule/buffer_sizes.hpp"

namespace relayout::runtime {

/// One context's use of the process's workspace.
///
/// An exchange borrows its buffers and gives them back, so any number of contexts stay within the
/// largest of their limits. Exchanges that run at once, on several threads, each get buffers: to
/// wait for one another could deadlock the job.
class Workspace {
 public:
  explicit Workspace(Index limit);
  Workspace(const Workspace&) = delete;
  ~Workspace();

  /// Borrows at least this much, unless it has it. The contents are lost.
  void borrow(Index bytes);
  void give_back();
  std::byte* data() const { return borrowed_.empty() ? nullptr : borrowed_.front().data(); }

  /// The size of what it last borrowed, or 0 after `release`.
  Index last_size() const { return last_size_; }
  /// Frees all that no exchange is using.
  void release();

  /// Changes the room that is set aside for a shared segment, if the process has it.
  bool claim_shared(Index& claimed, Index bytes);

 private:
  struct Process;
  static Process& process();

  Index limit_;
  std::list<Buffer> borrowed_;  ///< At most one. It changes lists without an allocation.
  Index last_size_ = 0;
  Index shared_ = 0;
};

}  // namespace relayout::runtime
