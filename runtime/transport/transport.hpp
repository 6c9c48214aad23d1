#pragma once

#include <cstddef>
#include <relayout/layout.hpp>
#include <span>

namespace relayout::runtime {

/// The chunks that go from one rank to another in one exchange, as one of the two sees them.
struct Channel {
  int peer = 0;
  bool outgoing = false;
  Index chunks = 0;
  Index capacity = 0;  ///< The room for one chunk.
  Index offset = 0;    ///< Of its buffers, in the transport's memory.
  int slot = 0;        ///< Channels that are open at the same time have different slots.
  Index base = 0;      ///< For the transport's own use.
};

/// Moves chunks in order. No call waits. Chunks are numbered from 0 in each exchange.
class Transport {
 public:
  virtual ~Transport() = default;

  virtual void open(Channel& channel) = 0;

  /// Where to pack a chunk, or null while earlier ones take up the room.
  virtual std::byte* buffer(const Channel& channel, Index chunk) = 0;
  virtual void send(const Channel& channel, Index chunk, std::span<const std::byte> data) = 0;
  /// After the last `send`: true once the buffers are free again.
  virtual bool drained(const Channel& channel) = 0;

  /// A chunk that has arrived, or nothing. It stays valid until it is released.
  virtual std::span<const std::byte> received(const Channel& channel, Index chunk) = 0;
  virtual void release(const Channel& channel, Index chunk) = 0;
};

}  // namespace relayout::runtime
