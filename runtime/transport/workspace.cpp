#include "runtime/transport/workspace.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <list>
#include <mutex>
#include <vector>

namespace relayout::runtime {
namespace {

Index private_part(Index limit) {
  const WorkspaceParts parts(limit);
  return parts.scratch + parts.messages;
}

}  // namespace

/// Whoever sets `taken` has the buffer. A loop of small calls so needs no lock.
struct Workspace::Place {
  std::atomic<bool> taken = false;
  Buffer buffer;
};

struct Workspace::Process {
  Index limit() const { return limits.empty() ? 0 : *std::ranges::max_element(limits); }

  /// Frees idle buffers that are below `useless` bytes, and others while all take more than `most`.
  void trim(Index most, Index useless = 0) {
    for (Place& place : places) {
      if (place.taken.exchange(true, std::memory_order_acquire)) continue;
      if (private_bytes > most || place.buffer.size() < useless) {
        private_bytes -= place.buffer.size();
        place.buffer.release();
      }
      place.taken.store(false, std::memory_order_release);
    }
  }

  Place& take_empty_place() {
    for (Place& place : places) {
      if (place.taken.exchange(true, std::memory_order_acquire)) continue;
      if (place.buffer.size() == 0) return place;
      place.taken.store(false, std::memory_order_release);
    }
    places.emplace_back().taken = true;
    return places.back();
  }

  std::mutex mutex;
  std::vector<Index> limits;  ///< Of the living contexts.
  std::list<Place> places;
  Index private_bytes = 0;
  Index shared_bytes = 0;
};

/// Never destroyed, as MPI may free a context during exit.
Workspace::Process& Workspace::process() {
  static auto* const instance = new Process;
  return *instance;
}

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
  all.trim(private_part(all.limit()));
}

bool Workspace::take(Place& place, Index bytes) {
  if (place.taken.exchange(true, std::memory_order_acquire)) return false;
  const Index size = place.buffer.size();
  if (size < bytes || size > std::max(private_part(limit_), bytes)) {
    place.taken.store(false, std::memory_order_release);
    return false;
  }
  place_ = &place;
  data_ = place.buffer.data();
  last_size_ = size;
  return true;
}

void Workspace::borrow(Index bytes) {
  if (data_ != nullptr && bytes <= last_size_) return;
  give_back();
  if (place_ != nullptr && take(*place_, bytes)) return;
  Process& all = process();
  const std::lock_guard lock(all.mutex);
  for (Place& place : all.places) {
    if (take(place, bytes)) return;
  }
  // Calls that grow step by step do not allocate at every step.
  const Index step = static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(bytes))) / 16;
  const Index wanted =
      std::max(std::min(round_up(bytes, std::max<Index>(step, 1)), private_part(limit_)), bytes);
  all.trim(private_part(all.limit()) - wanted, bytes);
  Buffer buffer;
  buffer.reserve(wanted);
  place_ = &all.take_empty_place();
  place_->buffer = std::move(buffer);
  data_ = place_->buffer.data();
  all.private_bytes += last_size_ = wanted;
}

void Workspace::give_back() {
  if (std::exchange(data_, nullptr) != nullptr)
    place_->taken.store(false, std::memory_order_release);
}

void Workspace::release() {
  const std::lock_guard lock(process().mutex);
  process().trim(0);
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
