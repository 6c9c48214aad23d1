#include "runtime/transport/workspace.hpp"

#include <algorithm>
#include <bit>
#include <mutex>
#include <vector>

#include "base/spin_lock.hpp"

namespace relayout::runtime {
namespace {

Index private_part(Index limit) {
  const WorkspaceParts parts(limit);
  return parts.scratch + parts.messages;
}

}  // namespace

struct Workspace::Process {
  Index limit() const { return limits.empty() ? 0 : *std::ranges::max_element(limits); }

  /// Frees idle buffers that are below `useless` bytes, and others while all take more than `most`.
  void trim(Index most, Index useless = 0) {
    idle.remove_if([&](const Buffer& buffer) {
      const bool goes = private_bytes > most || buffer.size() < useless;
      if (goes) private_bytes -= buffer.size();
      return goes;
    });
  }

  SpinLock lock;
  std::vector<Index> limits;  ///< The workspace limit of each living context.
  std::list<Buffer> idle;
  Index private_bytes = 0;
  Index shared_bytes = 0;
};

/// Never destroyed, as MPI may free a context during exit.
Workspace::Process& Workspace::process() {
  static auto* const instance = new Process;
  return *instance;
}

Workspace::Workspace(Index limit) : limit_(limit) {
  const std::lock_guard lock(process().lock);
  process().limits.push_back(limit);
}

Workspace::~Workspace() {
  give_back();
  Process& all = process();
  const std::lock_guard lock(all.lock);
  all.limits.erase(std::ranges::find(all.limits, limit_));
  all.shared_bytes -= shared_;
  all.trim(private_part(all.limit()));
}

void Workspace::borrow(Index bytes) {
  if (!borrowed_.empty() && bytes <= last_size_) return;
  give_back();
  Process& all = process();
  const std::lock_guard lock(all.lock);
  const Index most = std::max(private_part(limit_), bytes);
  auto buffer = std::ranges::find_if(
      all.idle, [&](const Buffer& one) { return one.size() >= bytes && one.size() <= most; });
  if (buffer == all.idle.end()) {
    // Calls that grow step by step do not allocate at every step.
    const Index step = static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(bytes))) / 16;
    const Index wanted = std::min(round_up(bytes, std::max<Index>(step, 1)), most);
    all.trim(private_part(all.limit()) - wanted, bytes);
    buffer = all.idle.emplace(all.idle.begin(), wanted);
    all.private_bytes += wanted;
  }
  last_size_ = buffer->size();
  borrowed_.splice(borrowed_.begin(), all.idle, buffer);
}

void Workspace::give_back() {
  if (borrowed_.empty()) return;
  Process& all = process();
  const std::lock_guard lock(all.lock);
  all.idle.splice(all.idle.begin(), borrowed_);
}

void Workspace::release() {
  const std::lock_guard lock(process().lock);
  process().trim(0);
  last_size_ = 0;
}

bool Workspace::claim_shared(Index& claimed, Index bytes) {
  Process& all = process();
  const std::lock_guard lock(all.lock);
  const Index more = bytes - claimed;
  if (more > 0 && all.shared_bytes + more > WorkspaceParts(all.limit()).shared) return false;
  all.shared_bytes += more;
  shared_ += more;
  claimed = bytes;
  return true;
}

}  // namespace relayout::runtime
