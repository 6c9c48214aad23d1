#include "runtime/transport/shared_memory.hpp"

#include <fmt/core.h>
#include <sys/random.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>

#include "runtime/buffer.hpp"
#include "runtime/geometry.hpp"

namespace relayout::runtime {

/// One for each receiver, at the start of the sender's segment. The counters never reset.
struct SharedTransport::Mailbox {
  struct Entry {
    Index offset;
    Index bytes;
  };

  alignas(2 * kCacheLine) std::atomic<Index> posted;
  std::array<Entry, kSharedDepth> entries;
  alignas(2 * kCacheLine) std::atomic<Index> consumed;
};

namespace {

static_assert(std::atomic<Index>::is_always_lock_free);

/// A process may have many contexts. Together their segments stay within half a workspace.
std::atomic<Index> bytes_in_process = 0;

std::string segment_name(std::uint64_t nonce) { return fmt::format("/relayout-{:016x}", nonce); }

}  // namespace

SharedTransport::SharedTransport(const Communicator& communicator, const Settings& settings)
    : neighbours_(settings.neighbours),
      own_place_(place(communicator.rank())),
      header_bytes_(std::ssize(neighbours_) * Index{sizeof(Mailbox)}),
      theirs_(neighbours_.size()) {
  const Index bytes = header_bytes_ + segment_bytes(settings.sizing);
  const Index allowance = std::max(settings.sizing.workspace_bytes, kDefaultWorkspace) / 2;
  std::uint64_t nonce = 0;
  if (neighbours_.size() > 1 && bytes_in_process + bytes <= allowance &&
      getrandom(&nonce, sizeof(nonce), 0) == sizeof(nonce)) {
    own_ = SharedSegment::create(segment_name(nonce), bytes);
  }
  const std::vector<std::uint64_t> nonces =
      communicator.gather_all(own_.data() != nullptr ? nonce : 0);
  bool complete = own_.data() != nullptr;
  for (int n = 0; complete && n < std::ssize(neighbours_); ++n) {
    if (n == own_place_ || nonces[neighbours_[n]] == 0) continue;
    theirs_[n] = SharedSegment::open(segment_name(nonces[neighbours_[n]]), bytes);
    complete = theirs_[n].data() != nullptr;
  }
  const std::vector<char> ready = communicator.gather_all(static_cast<char>(complete));
  if (nonce != 0) SharedSegment::remove_name(segment_name(nonce));
  for (size_t n = 0; n < neighbours_.size(); ++n) {
    if (!complete || ready[neighbours_[n]] == 0) theirs_[n] = {};
  }
  if (!complete) own_ = {};
  bytes_in_process += own_.size();
}

SharedTransport::~SharedTransport() { bytes_in_process -= own_.size(); }

int SharedTransport::place(int rank) const {
  const auto found = std::lower_bound(neighbours_.begin(), neighbours_.end(), rank);
  return found != neighbours_.end() && *found == rank
             ? static_cast<int>(found - neighbours_.begin())
             : -1;
}

bool SharedTransport::reaches(int peer) const {
  return place(peer) >= 0 && theirs_[place(peer)].data() != nullptr;
}

std::byte* SharedTransport::sender_segment(const Channel& channel) const {
  return channel.outgoing ? own_.data() : theirs_[channel.slot].data();
}

SharedTransport::Mailbox& SharedTransport::mailbox(const Channel& channel) const {
  return reinterpret_cast<Mailbox*>(
      sender_segment(channel))[channel.outgoing ? channel.slot : own_place_];
}

void SharedTransport::open(Channel& channel) {
  channel.slot = place(channel.peer);
  const Mailbox& box = mailbox(channel);
  channel.base = (channel.outgoing ? box.posted : box.consumed).load(std::memory_order_relaxed);
}

std::byte* SharedTransport::buffer(const Channel& channel, Index chunk) {
  if (chunk >= kSharedDepth && mailbox(channel).consumed.load(std::memory_order_acquire) <=
                                   channel.base + chunk - kSharedDepth) {
    return nullptr;
  }
  return own_.data() + header_bytes_ + channel.offset + chunk % kSharedDepth * channel.capacity;
}

void SharedTransport::send(const Channel& channel, Index chunk, std::span<const std::byte> data) {
  Mailbox& box = mailbox(channel);
  box.entries[chunk % kSharedDepth] = {data.data() - own_.data(), std::ssize(data)};
  box.posted.store(channel.base + chunk + 1, std::memory_order_release);
}

bool SharedTransport::drained(const Channel& channel) {
  return mailbox(channel).consumed.load(std::memory_order_acquire) == channel.base + channel.chunks;
}

std::span<const std::byte> SharedTransport::received(const Channel& channel, Index chunk) {
  const Mailbox& box = mailbox(channel);
  if (box.posted.load(std::memory_order_acquire) <= channel.base + chunk) return {};
  const Mailbox::Entry entry = box.entries[chunk % kSharedDepth];
  return {sender_segment(channel) + entry.offset, static_cast<size_t>(entry.bytes)};
}

void SharedTransport::release(const Channel& channel, Index chunk) {
  mailbox(channel).consumed.store(channel.base + chunk + 1, std::memory_order_release);
}

}  // namespace relayout::runtime
