#include "runtime/transport/messages.hpp"

#include "planning/layout/axis.hpp"
#include "runtime/ranks/pending.hpp"

namespace relayout::runtime {
namespace {

using planning::divide_up;

/// Beyond this, MPI would ask the receiver itself, and less well.
constexpr Index kMostUnaskedFromAfar = Index{64} << 10;
/// About what MPI keeps beside the data of a message that came early.
constexpr Index kEnvelopeBytes = 1024;

template <class T>
void grow(std::vector<T>& values, Index size, const T& value = {}) {
  if (std::ssize(values) < size) values.resize(size, value);
}

}  // namespace

void MessageTransport::reserve(int slots, Index largest_chunk) {
  if (slots == 0) return;
  const int limit = size_.eager_limit();
  const Index messages =
      std::max<Index>(most_messages_, limit > 0 ? divide_up(largest_chunk, limit) : 1);
  grow(slots_, slots);
  grow<MPI_Request>(watched_, 2 * slots, MPI_REQUEST_NULL);
  grow(finished_, 2 * slots);
  grow(statuses_, 2 * slots);
  grow(requests_, std::ssize(slots_) * kMostReceiveDepth * messages);
  grow(leads_, communicator_.size());
  most_messages_ = static_cast<int>(messages);
}

void MessageTransport::begin(std::byte* memory, int slots, const BufferSizes& sizes) {
  memory_ = memory;
  watching_ = 2 * slots;
  unasked_bytes_ = sizes.unasked_bytes;
  last_arrival_ = -1;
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
         (!channel.far || channel.bytes <= kMostUnaskedFromAfar);
}

bool MessageTransport::leads_too_far(int peer, Index bytes) {
  Lead& lead = leads_[peer];
  const Index total = (lead.agreement == agreements_ ? lead.bytes : 0) + bytes + kEnvelopeBytes;
  const bool too_far = total > unasked_bytes_;
  lead = {agreements_, too_far ? 0 : static_cast<std::uint32_t>(total)};
  return too_far;
}

template <class Start>
void MessageTransport::post(Slot& slot, int fragment, Start start) {
  Transfer& transfer = slot.transfers[slot.posted % kMostReceiveDepth];
  auto* const data = const_cast<std::byte*>(transfer.content.data.data());
  const Index bytes = std::ssize(transfer.content.data);
  const Index each = fragment > 0 ? divide_up(bytes, divide_up(bytes, fragment)) : bytes;
  MPI_Request* const requests = requests_of(*slot.channel, slot.posted);
  transfer.fragment = fragment;
  transfer.messages = 0;
  for (Index at = 0; at < bytes; at += each) {
    const int length = transfer.content.spoiled ? 0 : static_cast<int>(std::min(each, bytes - at));
    check_mpi(start(data + at, length, &requests[transfer.messages++]));
  }
  if (slot.posted++ == slot.complete) watch_next(slot.channel->slot);
}

void MessageTransport::watch_next(int slot) {
  const Slot& state = slots_[slot];
  oldest_message(slot) = requests_of(*state.channel, state.complete)[state.message];
  ++pending_;
}

void MessageTransport::post_sends(Slot& slot) {
  const Channel& channel = *slot.channel;
  while (slot.posted < std::min(slot.ready, slot.grant.chunks)) {
    const bool synchronous =
        goes_unasked(channel) ? leads_too_far(channel.peer, channel.bytes) : !channel.far;
    post(slot, static_cast<int>(slot.grant.fragment),
         [&](const std::byte* data, int bytes, MPI_Request* request) {
           return (synchronous ? MPI_Issend : MPI_Isend)(data, bytes, MPI_BYTE, channel.peer,
                                                         kChunkTag, communicator_.get(), request);
         });
  }
  // One grant is used up before the next is read, as that may name another size.
  if (slot.posted < slot.grant.chunks || slot.posted == channel.chunks ||
      grant_request(channel.slot) != MPI_REQUEST_NULL) {
    return;
  }
  check_mpi(MPI_Irecv(&slot.arriving, sizeof(Grant), MPI_BYTE, channel.peer, kGrantTag,
                      communicator_.get(), &grant_request(channel.slot)));
  ++pending_;
}

void MessageTransport::post_receives(Slot& slot) {
  const Channel& channel = *slot.channel;
  // A grant costs a message, so it waits until it is worth a part of the window.
  const bool worthwhile = !channel.far ||
                          slot.ready - slot.posted >= std::max(2, channel.depth / 8) ||
                          slot.ready == channel.chunks;
  if (slot.posted == slot.ready || !worthwhile || grant_request(channel.slot) != MPI_REQUEST_NULL)
    return;
  const int fragment = channel.far && !goes_unasked(channel) ? size_.fragment() : 0;
  while (slot.posted < slot.ready) {
    slot.transfers[slot.posted % kMostReceiveDepth].content = {
        {address(channel, slot.posted), static_cast<size_t>(channel.lengths[slot.posted])}};
    post(slot, fragment, [&](std::byte* data, int bytes, MPI_Request* request) {
      return MPI_Irecv(data, bytes, MPI_BYTE, channel.peer, kChunkTag, communicator_.get(),
                       request);
    });
  }
  if (slot.grant.chunks == channel.chunks) return;
  slot.grant = {channel.far ? slot.posted : channel.chunks, fragment};
  check_mpi(MPI_Isend(&slot.grant, sizeof(Grant), MPI_BYTE, channel.peer, kGrantTag,
                      communicator_.get(), &grant_request(channel.slot)));
  ++pending_;
}

void MessageTransport::finish_message(Slot& slot, const MPI_Status& status) {
  const Channel& channel = *slot.channel;
  Transfer& transfer = slot.transfers[slot.complete % kMostReceiveDepth];
  if (!channel.outgoing && slot.message == 0) {
    int bytes = 0;
    check_mpi(MPI_Get_count(&status, MPI_BYTE, &bytes));
    transfer.content.spoiled = bytes == 0;
  }
  if (++slot.message < transfer.messages) return;
  slot.message = 0;
  ++slot.complete;
  if (channel.outgoing || !channel.far || goes_unasked(channel)) return;
  const double now = MPI_Wtime();
  if (last_arrival_ >= 0)
    size_.record(transfer.fragment, std::ssize(transfer.content.data), now - last_arrival_);
  last_arrival_ = now;
}

void MessageTransport::finish(int watched, const MPI_Status& status) {
  Slot& slot = slots_[watched / 2];
  --pending_;
  if (watched % 2 == 1) {
    if (!slot.channel->outgoing) return post_receives(slot);
    slot.grant = slot.arriving;
    return post_sends(slot);
  }
  finish_message(slot, status);
  // Those behind it have mostly finished too.
  while (slot.complete < slot.posted) {
    int done = 0;
    MPI_Status next;
    check_mpi(MPI_Test(requests_of(*slot.channel, slot.complete) + slot.message, &done, &next));
    if (done == 0) return watch_next(watched / 2);
    finish_message(slot, next);
  }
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

void MessageTransport::nudge() {
  int found = 0;
  check_mpi(MPI_Iprobe(MPI_ANY_SOURCE, kUnusedTag, communicator_.get(), &found, MPI_STATUS_IGNORE));
}

void MessageTransport::open(Channel& channel) {
  if (channel.chunks == 0) return;
  Slot& slot = slots_[channel.slot];
  if (grant_request(channel.slot) != MPI_REQUEST_NULL) {
    // The last grant of the slot's earlier package, which has been answered.
    check_mpi(MPI_Wait(&grant_request(channel.slot), MPI_STATUS_IGNORE));
    --pending_;
  }
  slot.channel = &channel;
  slot.posted = slot.complete = 0;
  slot.ready = channel.outgoing ? 0 : std::min<Index>(channel.depth, channel.chunks);
  slot.grant = {goes_unasked(channel) ? 1 : 0};
  channel.outgoing ? post_sends(slot) : post_receives(slot);
}

std::byte* MessageTransport::buffer(const Channel& channel, Index chunk) {
  return chunk - slots_[channel.slot].complete < channel.depth ? address(channel, chunk) : nullptr;
}

void MessageTransport::send(const Channel& channel, Index chunk, const Chunk& content) {
  Slot& slot = slots_[channel.slot];
  slot.transfers[chunk % kMostReceiveDepth].content = content;
  slot.ready = chunk + 1;
  post_sends(slot);
}

bool MessageTransport::drained(const Channel& channel) {
  return slots_[channel.slot].complete == channel.chunks;
}

Chunk MessageTransport::received(const Channel& channel, Index chunk) {
  const Slot& slot = slots_[channel.slot];
  return chunk < slot.complete ? slot.transfers[chunk % kMostReceiveDepth].content : Chunk{};
}

void MessageTransport::release(const Channel& channel, Index chunk) {
  Slot& slot = slots_[channel.slot];
  slot.ready = std::min(chunk + 1 + channel.depth, channel.chunks);
  post_receives(slot);
}

}  // namespace relayout::runtime
