#include "runtime/transport/shared_memory.hpp"

#include <algorithm>
#include <atomic>

namespace relayout::runtime {

/// One for each receiver, at the start of the sender's segment.
struct SharedTransport::Mailbox {
  struct Entry {
    std::uint32_t line;  ///< Its place in the segment, in cache lines.
    std::uint32_t bytes;
  };

  alignas(2 * kCacheLine) std::atomic<Index> posted;
  std::atomic<Index> offered_in;  ///< The last call in which a first chunk was entered early.
  std::array<Entry, kSharedDepth> entries;
  alignas(2 * kCacheLine) std::atomic<Index> consumed;
};

static_assert(std::atomic<Index>::is_always_lock_free);

template <class T>
void SharedTransport::tell(int neighbour, const T& value) {
  check_mpi(MPI_Isend(&value, sizeof(T), MPI_BYTE, ranks_[neighbour], kSignalTag,
                      communicator_.get(), &requests_.emplace_back()));
}

template <class T>
bool SharedTransport::hear(T Neighbour::*value, Pace pace) {
  for (; heard_ < guests_.size(); ++heard_) {
    const int n = guests_[heard_];
    if (receive_ == MPI_REQUEST_NULL) {
      check_mpi(MPI_Irecv(&(neighbours_[n].*value), sizeof(T), MPI_BYTE, ranks_[n], kSignalTag,
                          communicator_.get(), &receive_));
    }
    if (!complete({&receive_, 1}, pace)) return false;
  }
  if (!complete(requests_.span(), pace)) return false;
  requests_.clear();
  heard_ = 0;
  return true;
}

SharedTransport::SharedTransport(const Communicator& communicator, const Settings& settings,
                                 Workspace& workspace, Index ring_bytes)
    : communicator_(communicator),
      workspace_(workspace),
      ranks_(settings.neighbours),
      own_place_(place(communicator.rank())),
      strangers_(std::max(static_cast<int>(ranks_.size()) - 1, 0)),
      header_bytes_(std::ssize(ranks_) * Index{sizeof(Mailbox)}),
      ring_bytes_(ring_bytes),
      zone_bytes_(ring_bytes_ / kZones / kCacheLine * kCacheLine),
      neighbours_(ranks_.size()) {
  for (auto& zone : occupants_) zone.reserve(ranks_.size());
  peers_.reserve(ranks_.size());
  requests_.reserve(ranks_.size());
  guests_.reserve(ranks_.size());
}

void SharedTransport::begin_sharing() {
  if (sharing_ != Sharing::off) return;
  sharing_ = Sharing::with_peers;
  if (strangers_ == 0) return;
  const Index bytes = header_bytes_ + ring_bytes_;
  if (workspace_.claim_shared(claimed_, bytes)) own_ = SharedSegment::create(bytes);
  workspace_.claim_shared(claimed_, own_.size());
}

void SharedTransport::invite_all() {
  begin_sharing();
  for (const int rank : ranks_) invite(rank);
  sharing_ = Sharing::with_all;
}

void SharedTransport::invite(int rank) {
  const int n = place(rank);
  if (n < 0 || n == own_place_ || std::exchange(neighbours_[n].invited, true)) return;
  guests_.push_back(n);
  tell(n, own_.address());
}

bool SharedTransport::meet(Pace pace) {
  if (guests_.empty()) return true;
  if (!mapped_) {
    if (!hear(&Neighbour::address, pace)) return false;
    for (const int n : guests_) {
      Neighbour& guest = neighbours_[n];
      if (own_.data() != nullptr && guest.address.nonce != 0)
        guest.segment = SharedSegment::open(guest.address, own_.size());
      guest.mapped = guest.segment.data() != nullptr;
      tell(n, guest.mapped);
    }
    mapped_ = true;
  }
  if (!hear(&Neighbour::ready, pace)) return false;
  for (const int n : guests_) {
    Neighbour& guest = neighbours_[n];
    if (guest.mapped && guest.ready) {
      peers_.insert(std::ranges::lower_bound(peers_, ranks_[n]), ranks_[n]);
    } else {
      guest.segment = {};
    }
  }
  strangers_ -= static_cast<int>(guests_.size());
  guests_.clear();
  mapped_ = false;
  if (strangers_ > 0) return true;
  own_.close();
  if (peers_.empty()) drop_segments();
  return true;
}

void SharedTransport::drop_segments() {
  for (Neighbour& neighbour : neighbours_) neighbour.segment = {};
  own_ = {};
  workspace_.claim_shared(claimed_, 0);
}

int SharedTransport::place(int rank) const {
  const auto found = std::lower_bound(ranks_.begin(), ranks_.end(), rank);
  return found != ranks_.end() && *found == rank ? static_cast<int>(found - ranks_.begin()) : -1;
}

SharedTransport::Mailbox& SharedTransport::outbox(int neighbour) const {
  return reinterpret_cast<Mailbox*>(own_.data())[neighbour];
}

SharedTransport::Mailbox& SharedTransport::inbox(int neighbour) const {
  return reinterpret_cast<Mailbox*>(neighbours_[neighbour].segment.data())[own_place_];
}

bool SharedTransport::has_consumed(int neighbour, Index chunks) {
  Index& known = neighbours_[neighbour].known_consumed;
  if (known < chunks) known = outbox(neighbour).consumed.load(std::memory_order_acquire);
  return known >= chunks;
}

void SharedTransport::begin(Index bytes) {
  agreed_call_ = 0;
  if (bytes == 0) return;
  const bool small = bytes <= zone_bytes_;
  first_zone_ = small ? (last_zone_ + 1) % kZones : 0;
  last_zone_ = small ? first_zone_ : kZones - 1;
  zones_free_ = false;
}

bool SharedTransport::zones_are_free() {
  for (int zone = first_zone_; !zones_free_ && zone <= last_zone_; ++zone) {
    for (auto& list = occupants_[zone]; !list.empty(); list.pop_back()) {
      if (!has_consumed(list.back().neighbour, list.back().chunks)) return false;
    }
  }
  return zones_free_ = true;
}

void SharedTransport::open(Channel& channel) {
  channel.slot = place(channel.peer);
  channel.base =
      channel.outgoing ? neighbours_[channel.slot].sent : neighbours_[channel.slot].received;
}

bool SharedTransport::awaits_peer(const Channel& channel) const {
  if (!channel.outgoing) return inbox(channel.slot).posted <= channel.base;
  const Mailbox& box = outbox(channel.slot);
  return box.posted < channel.base + channel.chunks && box.consumed <= channel.base;
}

std::byte* SharedTransport::buffer(const Channel& channel, Index chunk) {
  if (!zones_are_free() || !has_consumed(channel.slot, channel.base + chunk + 1 - kSharedDepth))
    return nullptr;
  return own_.data() + header_bytes_ + first_zone_ * zone_bytes_ + channel.offset +
         chunk % kSharedDepth * channel.capacity;
}

SharedTransport::Mailbox& SharedTransport::enter(const Channel& channel, Index chunk,
                                                 std::span<const std::byte> content) {
  Mailbox& box = outbox(channel.slot);
  const Index line = content.empty() ? 0 : (content.data() - own_.data()) / kCacheLine;
  box.entries[(channel.base + chunk) % kSharedDepth] = {static_cast<std::uint32_t>(line),
                                                        static_cast<std::uint32_t>(content.size())};
  return box;
}

void SharedTransport::offer(const Channel& channel, std::span<const std::byte> content,
                            Index call) {
  enter(channel, 0, content).offered_in.store(call, std::memory_order_release);
}

void SharedTransport::send(const Channel& channel, Index chunk,
                           std::span<const std::byte> content) {
  enter(channel, chunk, content)
      .posted.store(neighbours_[channel.slot].sent = channel.base + chunk + 1,
                    std::memory_order_release);
  for (int zone = first_zone_; chunk + 1 == channel.chunks && zone <= last_zone_; ++zone)
    occupants_[zone].push_back({channel.slot, channel.base + channel.chunks});
}

std::optional<Chunk> SharedTransport::received(const Channel& channel, Index chunk) {
  const Mailbox& box = inbox(channel.slot);
  const bool is_offered = chunk == 0 && agreed_call_ != 0 &&
                          box.offered_in.load(std::memory_order_acquire) == agreed_call_;
  if (!is_offered && box.posted.load(std::memory_order_acquire) <= channel.base + chunk)
    return std::nullopt;
  const Mailbox::Entry entry = box.entries[(channel.base + chunk) % kSharedDepth];
  return Chunk{neighbours_[channel.slot].segment.data() + entry.line * kCacheLine, entry.bytes};
}

void SharedTransport::release(const Channel& channel, Index chunk) {
  inbox(channel.slot)
      .consumed.store(neighbours_[channel.slot].received = channel.base + chunk + 1,
                      std::memory_order_release);
}

}  // namespace relayout::runtime
