#include "runtime/transport/messages.hpp"

#include "runtime/geometry.hpp"

namespace relayout::runtime {
namespace {

// The communicator is private, and MPI keeps the messages of a pair of ranks in order.
constexpr int kChunkTag = 0;
constexpr int kUnusedTag = 1;

}  // namespace

bool MessageTransport::has_room(Index bytes, int slots) const {
  return bytes <= memory_.size() && Index{slots} * kMessageDepth <= std::ssize(requests_);
}

void MessageTransport::reserve(Index bytes, int slots) {
  memory_.reserve(bytes);
  const size_t count = std::max(requests_.size(), static_cast<size_t>(slots) * kMessageDepth);
  transfers_.resize(count);
  finished_.resize(count);
  statuses_.resize(count);
  requests_.resize(count, MPI_REQUEST_NULL);
}

size_t MessageTransport::place(const Channel& channel, Index chunk) {
  return Index{channel.slot} * kMessageDepth + chunk % kMessageDepth;
}

std::byte* MessageTransport::address(const Channel& channel, Index chunk) const {
  return memory_.data() + channel.offset + chunk % kMessageDepth * channel.capacity;
}

void MessageTransport::finish(int count) {
  for (int n = 0; n < count; ++n) {
    Transfer& transfer = transfers_[finished_[n]];
    if (transfer.chunk >= 0) check_mpi(MPI_Get_count(&statuses_[n], MPI_BYTE, &transfer.bytes));
  }
  pending_ -= count;
}

void MessageTransport::poll() {
  if (idle()) return;
  int count = 0;
  check_mpi(MPI_Testsome(static_cast<int>(requests_.size()), requests_.data(), &count,
                         finished_.data(), statuses_.data()));
  finish(count);
}

void MessageTransport::wait() {
  if (idle()) return;
  check_mpi(MPI_Waitany(static_cast<int>(requests_.size()), requests_.data(), finished_.data(),
                        statuses_.data()));
  finish(1);
}

void MessageTransport::nudge() {
  int found = 0;
  check_mpi(MPI_Iprobe(MPI_ANY_SOURCE, kUnusedTag, communicator_, &found, MPI_STATUS_IGNORE));
}

void MessageTransport::expect(const Channel& channel, Index chunk) {
  if (chunk >= channel.chunks) return;
  transfers_[place(channel, chunk)] = {chunk, 0};
  check_mpi(MPI_Irecv(address(channel, chunk), static_cast<int>(channel.capacity), MPI_BYTE,
                      channel.peer, kChunkTag, communicator_, &requests_[place(channel, chunk)]));
  ++pending_;
}

void MessageTransport::open(Channel& channel) {
  for (Index chunk = 0; !channel.outgoing && chunk < kMessageDepth; ++chunk) expect(channel, chunk);
}

std::byte* MessageTransport::buffer(const Channel& channel, Index chunk) {
  return requests_[place(channel, chunk)] == MPI_REQUEST_NULL ? address(channel, chunk) : nullptr;
}

void MessageTransport::send(const Channel& channel, Index chunk, std::span<const std::byte> data) {
  transfers_[place(channel, chunk)] = {};
  check_mpi(MPI_Isend(data.data(), static_cast<int>(data.size()), MPI_BYTE, channel.peer, kChunkTag,
                      communicator_, &requests_[place(channel, chunk)]));
  ++pending_;
}

bool MessageTransport::drained(const Channel& channel) {
  for (Index chunk = 0; chunk < kMessageDepth; ++chunk) {
    if (requests_[place(channel, chunk)] != MPI_REQUEST_NULL) return false;
  }
  return true;
}

std::span<const std::byte> MessageTransport::received(const Channel& channel, Index chunk) {
  const Transfer& transfer = transfers_[place(channel, chunk)];
  if (transfer.chunk != chunk) return {};
  return {address(channel, chunk), static_cast<size_t>(transfer.bytes)};
}

void MessageTransport::release(const Channel& channel, Index chunk) {
  expect(channel, chunk + kMessageDepth);
}

}  // namespace relayout::runtime
