#pragma once

#include <relayout/index.hpp>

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
  const int* lengths = nullptr;  ///< Of its chunks.
  Index base = 0;                ///< For the transport's own use.
};

}  // namespace relayout::runtime
