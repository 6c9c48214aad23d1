#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "runtime/schedule/channel.hpp"

namespace relayout::runtime {

/// As it has arrived.
struct Chunk {
  const std::byte* data;
  Index bytes;
};

/// Moves chunks in order. No call waits. Chunks are numbered from 0 in each exchange.
class Transport {
 public:
  virtual ~Transport() = default;

  /// The channel has chunks, and stays where it is until the exchange ends. An outgoing one may be
  /// abandoned until its first `send`.
  virtual void open(Channel& channel) = 0;
  /// True if an open channel needs its peer, and has had no sign of it.
  virtual bool awaits_peer(const Channel& channel) const = 0;

  /// Where to pack a chunk, or null while earlier ones take up the room.
  virtual std::byte* buffer(const Channel& channel, Index chunk) = 0;
  /// `content` has the chunk's length, or none.
  virtual void send(const Channel& channel, Index chunk, std::span<const std::byte> content) = 0;
  /// Shows the first chunk before its `send`, to a receiver that takes offers of this call.
  virtual void offer(const Channel& /*channel*/, std::span<const std::byte> /*content*/,
                     Index /*call*/) {}
  /// After the last `send` or `release`: true once this rank has no more to do for the channel.
  virtual bool drained(const Channel& channel) = 0;

  /// Nothing until the chunk has arrived. It stays valid until it is released.
  virtual std::optional<Chunk> received(const Channel& channel, Index chunk) = 0;
  virtual void release(const Channel& channel, Index chunk) = 0;
};

}  // namespace relayout::runtime
