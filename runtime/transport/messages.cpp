#include "runtime/transport/messages.hpp"

#include <cassert>

#include "planning/layout/axis.hpp"

namespace relayout::runtime {
namespace {

using planning::divide_up;

/// Beyond this, MPI would ask the receiver itself, and less well.
constexpr Index kMostUnaskedIfPaced = Index{64} << 10;
/// About what MPI keeps beside the data of a message that came early.
constexpr Index kEnvelopeBytes = 1024;

template <class T>
void grow(std::vector<T>& values, Index size, const T& value = {}) {
  if (std::ssize(values) < size) values.resize(size, value);
}

}  // namespace

void MessageTransport::reserve(int slots, const BufferSizes& sizes) {
  if (slots == 0) return;
  const Index messages = std::max<Index>(most_messages_, sizes.fragments);
  grow(slots_, slots);
  grow<MPI_Request>(watched_, 2 * slots, MPI_REQUEST_NULL);
  grow(finished_, 2 * slots);
  grow(statuses_, 2 * slots);
  grow(requests_, std::ssize(slots_) * kMostReceiveDepth * messages);
  grow(leads_, communicator_.size());
  grow(flight_limits_, communicator_.size());
  most_messages_ = static_cast<int>(messages);
}

void MessageTransport::begin(std::byte* memory, int slots, const BufferSizes& sizes) {
  memory_ = memory;
  watching_ = 2 * slots;
  unasked_bytes_ = sizes.unasked_bytes;
}

MPI_Request* MessageTransport::requests_of(const Channel& channel, Index chunk) {
  return &requests_[(channel.slot * kMostReceiveDepth + chunk % kMostReceiveDepth) *
                    most_messages_];
}

std::byte* MessageTransport::address(const Channel& channel, Index chunk) const {
  return memory_ + channel.offset + chunk % channel.depth * channel.capacity;
}

bool MessageTransport::goes_unasked(const Channel& channel) const {
  return channel.chunks == 1 && channel.bytes <= unasked_bytes_ &&
         (!channel.is_paced || channel.bytes <= kMostUnaskedIfPaced);
}

bool MessageTransport::leads_too_far(int peer, Index bytes) {
  Lead& lead = leads_[peer];
  const Index total = (lead.agreement == agreements_ ? lead.bytes : 0) + bytes + kEnvelopeBytes;
  const bool too_far = total > unasked_bytes_;
  lead = {agreements_, too_far ? 0 : static_cast<std::uint32_t>(total)};
  return too_far;
}

Index MessageTransport::Transfer::message_bytes() const {
  return fragment > 0 ? divide_up(bytes, divide_up(bytes, fragment)) : bytes;
}

template <class Start>
bool MessageTransport::post(Slot& slot, Start start) {
  Transfer& transfer = slot.transfers[slot.posted % kMostReceiveDepth];
  auto* const data = const_cast<std::byte*>(transfer.data);
  const Index bytes = transfer.bytes;
  const Index each = transfer.message_bytes();
  MPI_Request* const requests = requests_of(*slot.channel, slot.posted);
  for (Index at = transfer.messages * each; at < bytes; at += each, ++transfer.messages) {
    if (!start(data != nullptr ? data + at : nullptr, static_cast<int>(std::min(each, bytes - at)),
               &requests[transfer.messages]))
      return false;
  }
  if (slot.posted++ == slot.complete) watch_next(slot.channel->slot);
  return true;
}

void MessageTransport::watch_next(int slot) {
  const Slot& state = slots_[slot];
  oldest_message(slot) = requests_of(*state.channel, state.complete)[state.message];
  ++pending_;
}

void MessageTransport::post_sends(Slot& slot) {
  const Channel& channel = *slot.channel;
  const auto start = [&](const std::byte* data, int bytes, MPI_Request* request) {
    if (limits_flight_ && slot.bytes >= slot.grant.bytes) return false;
    slot.bytes += bytes;
    const bool synchronous =
        goes_unasked(channel) ? leads_too_far(channel.peer, channel.bytes) : !channel.is_paced;
    check_mpi((synchronous ? MPI_Issend : MPI_Isend)(data, data != nullptr ? bytes : 0, MPI_BYTE,
                                                     channel.peer, kChunkTag, communicator_.get(),
                                                     request));
    return true;
  };
  while (slot.posted < std::min(slot.ready, slot.grant.chunks) && post(slot, start)) {
  }
  if (slot.grant.is_last(channel) || grant_request(channel.slot) != MPI_REQUEST_NULL) return;
  check_mpi(MPI_Irecv(&slot.arriving, sizeof(Grant), MPI_BYTE, channel.peer, kGrantTag,
                      communicator_.get(), &grant_request(channel.slot)));
  ++pending_;
}

void MessageTransport::take_grant(Slot& slot) {
  // The chunks that had these places have been received, and so are posted.
  const Index end = std::min(slot.arriving.chunks, slot.grant.chunks + kMostReceiveDepth);
  for (Index chunk = slot.grant.chunks; chunk < end; ++chunk)
    slot.transfers[chunk % kMostReceiveDepth].fragment = static_cast<int>(slot.arriving.fragment);
  slot.grant = slot.arriving;
  post_sends(slot);
}

int MessageTransport::fragment_for(const Channel& channel) const {
  if (!channel.is_paced || goes_unasked(channel)) return 0;
  return limits_flight_ ? flight_limits_[channel.peer].fragment(settings_.sizing.eager_limit)
                        : settings_.sizing.eager_limit;
}

Index MessageTransport::bytes_to_grant(const Slot& slot) const {
  const Channel& channel = *slot.channel;
  if (!channel.is_paced || !limits_flight_) return channel.bytes;
  const Index limit = flight_limits_[channel.peer].bytes();
  const Index wanted = slot.bytes + limit;
  const Index fragment = fragment_for(channel);
  // The sender must have the last grant before its last message, or it would wait for it.
  if (wanted + (fragment > 0 ? fragment : channel.capacity) >= channel.bytes) return channel.bytes;
  // Grants wait behind the data on the way back, which may be all that the limit allows. So little
  // of it may be held back, or the link would run dry.
  return wanted - slot.grant.bytes >= limit / 8 ? wanted : slot.grant.bytes;
}

void MessageTransport::post_receives(Slot& slot) {
  const Channel& channel = *slot.channel;
  if (grant_request(channel.slot) != MPI_REQUEST_NULL) return;
  // A grant costs a message, so it waits until it is worth a part of the buffers, or of the limit.
  // It must not wait for all buffers, as a tile may hold one until its next chunk has come.
  const int worth_a_grant = std::min(std::max(2, channel.depth / 8), channel.depth - 1);
  const bool posts =
      slot.posted < slot.ready && (!channel.is_paced || slot.ready - slot.posted >= worth_a_grant ||
                                   slot.ready == channel.chunks);
  const Index bytes = slot.grant.bytes < channel.bytes ? bytes_to_grant(slot) : channel.bytes;
  if (!posts && bytes == slot.grant.bytes) return;
  const int fragment = fragment_for(channel);
  while (slot.posted < slot.ready) {
    const int length = channel.lengths[slot.posted];
    slot.transfers[slot.posted % kMostReceiveDepth] = {
        .data = slot.landing != nullptr ? std::exchange(slot.landing, slot.landing + length)
                                        : address(channel, slot.posted),
        .bytes = length,
        .fragment = fragment};
    post(slot, [&](std::byte* data, int room, MPI_Request* request) {
      check_mpi(
          MPI_Irecv(data, room, MPI_BYTE, channel.peer, kChunkTag, communicator_.get(), request));
      return true;
    });
  }
  if (slot.grant.is_last(channel)) return;
  slot.grant = {channel.is_paced ? slot.posted : channel.chunks, fragment, bytes};
  check_mpi(MPI_Isend(&slot.grant, sizeof(Grant), MPI_BYTE, channel.peer, kGrantTag,
                      communicator_.get(), &grant_request(channel.slot)));
  ++pending_;
}

void MessageTransport::finish_message(Slot& slot, const MPI_Status& status) {
  const Channel& channel = *slot.channel;
  Transfer& transfer = slot.transfers[slot.complete % kMostReceiveDepth];
  if (!channel.outgoing) {
    int bytes = 0;
    check_mpi(MPI_Get_count(&status, MPI_BYTE, &bytes));
    transfer.arrived += bytes;
  }
  if (!channel.outgoing && channel.is_paced && !goes_unasked(channel)) {
    const double now = MPI_Wtime();
    const Index each = transfer.message_bytes();
    const Index bytes = std::min(each, transfer.bytes - slot.message * each);
    slot.bytes += bytes;
    // A late sender so loses its limit, but regains it in far less time than it was late.
    flight_limits_[channel.peer].record(bytes, now - std::exchange(slot.arrival, now),
                                        settings_.round_trip);
  }
  if (++slot.message < transfer.messages) return;
  slot.message = 0;
  ++slot.complete;
}

void MessageTransport::finish(int watched, const MPI_Status& status) {
  Slot& slot = slots_[watched / 2];
  --pending_;
  if (watched % 2 == 1) return slot.channel->outgoing ? take_grant(slot) : post_receives(slot);
  finish_message(slot, status);
  // The messages after a finished one have mostly finished too.
  for (int done = 1; done != 0 && slot.complete < slot.posted;) {
    MPI_Status next;
    check_mpi(MPI_Test(requests_of(*slot.channel, slot.complete) + slot.message, &done, &next));
    done != 0 ? finish_message(slot, next) : watch_next(watched / 2);
  }
  if (!slot.channel->outgoing && slot.grant.bytes < slot.channel->bytes) post_receives(slot);
}

bool MessageTransport::poll() {
  if (idle()) return false;
  int count = 0;
  check_mpi(MPI_Testsome(watching_, watched_.data(), &count, finished_.data(), statuses_.data()));
  for (int n = 0; n < count; ++n) finish(finished_[n], statuses_[n]);
  return count > 0;
}

void MessageTransport::wait() {
  if (idle()) return;
  if (!may_block()) return wait_until([&] { return poll(); });
  check_mpi(MPI_Waitany(watching_, watched_.data(), finished_.data(), statuses_.data()));
  finish(finished_[0], statuses_[0]);
}

void MessageTransport::open(Channel& channel) {
  Slot& slot = slots_[channel.slot];
  assert(grant_request(channel.slot) == MPI_REQUEST_NULL);
  slot.channel = &channel;
  slot.posted = slot.complete = slot.bytes = 0;
  if (channel.is_paced && !channel.outgoing && !goes_unasked(channel)) {
    slot.arrival = MPI_Wtime();
    // About half of the slots receive.
    flight_limits_[channel.peer].open(watching_ / 4);
  }
  slot.ready = channel.outgoing ? 0 : std::min<Index>(channel.depth, channel.chunks);
  slot.landing = channel.landing;
  const bool needs_grant = (channel.is_paced || channel.takes_turns) && !goes_unasked(channel);
  slot.grant = needs_grant ? Grant() : Grant{channel.chunks, 0, channel.bytes};
  if (!channel.outgoing) post_receives(slot);
}

bool MessageTransport::awaits_peer(const Channel& channel) const {
  return slots_[channel.slot].complete == 0;
}

std::byte* MessageTransport::buffer(const Channel& channel, Index chunk) {
  return chunk - slots_[channel.slot].complete < channel.depth ? address(channel, chunk) : nullptr;
}

void MessageTransport::send(const Channel& channel, Index chunk,
                            std::span<const std::byte> content) {
  Slot& slot = slots_[channel.slot];
  Transfer& transfer = slot.transfers[chunk % kMostReceiveDepth];
  transfer.data = content.data();
  transfer.bytes = channel.lengths[chunk];
  transfer.messages = 0;
  if (!channel.is_paced || goes_unasked(channel)) transfer.fragment = 0;
  slot.ready = chunk + 1;
  post_sends(slot);
}

bool MessageTransport::drained(const Channel& channel) {
  const Slot& slot = slots_[channel.slot];
  // A sender that polls does not wait for the last grant, and MPI may take its time over an earlier
  // one. So a receiver can have all the data, and still owe a grant.
  return slot.complete == channel.chunks && slot.grant.is_last(channel) &&
         grant_request(channel.slot) == MPI_REQUEST_NULL;
}

std::optional<Chunk> MessageTransport::received(const Channel& channel, Index chunk) {
  const Slot& slot = slots_[channel.slot];
  if (chunk >= slot.complete) return std::nullopt;
  const Transfer& transfer = slot.transfers[chunk % kMostReceiveDepth];
  return Chunk{transfer.data, transfer.arrived};
}

void MessageTransport::release(const Channel& channel, Index chunk) {
  Slot& slot = slots_[channel.slot];
  slot.ready = std::min(chunk + 1 + channel.depth, channel.chunks);
  post_receives(slot);
}

}  // namespace relayout::runtime
