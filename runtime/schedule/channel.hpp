#pragma once

#include <cstddef>
#include <relayout/index.hpp>

namespace relayout::runtime {

/// The chunks that go from one rank to another in one exchange, as one of the two sees them.
struct Channel {
  int peer = 0;
  bool outgoing = false;
  bool is_paced = false;  ///< It crosses a slow link.
  /// Its receiver may open it late, so MPI would have to keep what came before that.
  bool takes_turns = false;
  Index chunks = 0;
  Index bytes = 0;
  Index capacity = 0;            ///< The room for one chunk.
  int depth = 0;                 ///< The chunks that it has room for.
  Index offset = 0;              ///< Of its buffers, in the transport's memory.
  int slot = 0;                  ///< Channels that are open at the same time have different slots.
  const int* lengths = nullptr;  ///< Of its chunks.
  std::byte* landing = nullptr;  ///< If set, the chunks are received there, one after the other.
  Index base = 0;                ///< For the transport's own use.
};

}  // namespace relayout::runtime
