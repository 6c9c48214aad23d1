#pragma once

#include <cstddef>
#include <relayout/layout.hpp>
#include <span>

namespace relayout::runtime {

/// The chunks that go from one rank to another in one exchange, as one of the two sees them.
struct Channel {
  int peer = 0;
  bool outgoing = false;
  bool far = false;  ///< The peer is on another host.
  Index chunks = 0;
  Index bytes = 0;
  Index capacity = 0;            ///< The room for one chunk.
  int depth = 0;                 ///< The chunks that it has room for.
  Index offset = 0;              ///< Of its buffers, in the transport's memory.
  int slot = 0;                  ///< Channels that are open at the same time have different slots.
  const int* lengths = nullptr;  ///< Of the chunks that come by messages.
  Index base = 0;                ///< For the transport's own use.
};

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
