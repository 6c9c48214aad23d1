#include "runtime/workspace.hpp"

#include <algorithm>
#include <bit>
#include <mutex>
#include <vector>

namespace relayout::runtime {
namespace {

Index private_part(Index limit) {
  const WorkspaceParts parts(limit);
  return parts.scratch + parts.messages;
}

struct Process {
  Index limit() const { return limits.empty() ? 0 : *std::ranges::max_element(limits); }

  void free_idle_until(Index bytes) {
    for (; !idle.empty() && private_bytes > bytes; idle.pop_back())
      private_bytes -= idle.back().size();
  }

  std::mutex mutex;
  std::vector<Index> limits;  ///< Of the living contexts.
  std::vector<Buffer> idle;
  size_t borrowed = 0;
  Index private_bytes = 0;  ///< Idle or borrowed.
  Index shared_bytes = 0;
};

/// Never destroyed, as MPI may free a context during exit.
Process& process() {
  static auto* const instance = new Process;
  return *instance;
}

}  // namespace

Workspace::Workspace(Index limit) : limit_(limit) {
  const std::lock_guard lock(process().mutex);
  process().limits.push_back(limit);
}

Workspace::~Workspace() {
  give_back();
  Process& all = process();
  const std::lock_guard lock(all.mutex);
  all.limits.erase(std::ranges::find(all.limits, limit_));
  all.shared_bytes -= shared_;
  all.free_idle_until(private_part(all.limit()));
}

void Workspace::borrow(Index bytes) {
  if (bytes <= buffer_.size()) return;
  give_back();
  Process& all = process();
  const Index most = std::max(private_part(limit_), bytes);
  const std::lock_guard lock(all.mutex);
  const auto fitting = std::ranges::find_if(
      all.idle, [&](const Buffer& idle) { return idle.size() >= bytes && idle.size() <= most; });
  if (fitting != all.idle.end()) {
    buffer_ = std::move(*fitting);
    all.idle.erase(fitting);
  } else {
    // Calls that grow step by step do not allocate at every step.
    const Index step = static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(bytes))) / 16;
    const Index wanted = std::min(round_up(bytes, std::max<Index>(step, 1)), most);
    // What it replaces is of no more use.
    std::erase_if(all.idle, [&](const Buffer& idle) {
      if (idle.size() < bytes) all.private_bytes -= idle.size();
      return idle.size() < bytes;
    });
    all.free_idle_until(private_part(all.limit()) - wanted);
    all.idle.reserve(all.idle.size() + all.borrowed + 1);
    buffer_.reserve(wanted);
    all.private_bytes += wanted;
  }
  ++all.borrowed;
  last_size_ = buffer_.size();
}

void Workspace::give_back() {
  if (buffer_.size() == 0) return;
  Process& all = process();
  const std::lock_guard lock(all.mutex);
  --all.borrowed;
  all.idle.push_back(std::move(buffer_));
  if (all.idle.size() > 1) all.free_idle_until(private_part(all.limit()));
}

void Workspace::release() {
  const std::lock_guard lock(process().mutex);
  process().free_idle_until(0);
  last_size_ = 0;
}

bool Workspace::claim_shared(Index bytes) {
  Process& all = process();
  const std::lock_guard lock(all.mutex);
  if (bytes > shared_ && all.shared_bytes + bytes - shared_ > WorkspaceParts(all.limit()).shared)
    return false;
  all.shared_bytes += bytes - std::exchange(shared_, bytes);
  return true;
}

}  // namespace relayout::runtime
