#pragma once

#include <cstddef>
#include <span>

#include "runtime/schedule/channel.hpp"

namespace relayout::runtime {

struct Chunk {
  std::span<const std::byte> data = {};
  /// Its sender has a fault, and only the size is right. Sending it keeps the peer from hanging.
  bool spoiled = false;
};

/// Moves chunks in order. No call waits. Chunks are numbered from 0 in each exchange.
class Transport {
 public:
  virtual ~Transport() = default;

  /// The channel stays where it is until the exchange ends.
  virtual void open(Channel& channel) = 0;
  /// True if an open channel needs its peer, and has had no sign of it.
  virtual bool awaits_peer(const Channel& channel) const = 0;

  /// Where to pack a chunk, or null while earlier ones take up the room.
  virtual std::byte* buffer(const Channel& channel, Index chunk) = 0;
  virtual void send(const Channel& channel, Index chunk, const Chunk& content) = 0;
  /// After the last `send`: true once this rank has no more to do for the channel.
  virtual bool drained(const Channel& channel) = 0;

  /// A chunk that has arrived, or one without data. It stays valid until it is released.
  virtual Chunk received(const Channel& channel, Index chunk) = 0;
  virtual void release(const Channel& channel, Index chunk) = 0;
};

}  // namespace relayout::runtime
