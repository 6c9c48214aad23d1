#pragma once

#include <cstddef>
#include <relayout/index.hpp>

namespace relayout::runtime {

/// The chunks that go from one rank to another in one exchange, as one of the two sees them.
struct Channel {
  int peer = 0;
  bool outgoing = false;
  bool is_paced = false;  ///< It crosses a slow link.
  /// Its receiver may open it late, so MPI would have to keep any chunk that came unasked.
  bool takes_turns = false;
  Index chunks = 0;
  Index bytes = 0;
  Index capacity = 0;            ///< The room for one chunk.
  int depth = 0;                 ///< The chunks that it has room for.
  Index offset = 0;              ///< Where its buffers lie in the transport's memory.
  int slot = 0;                  ///< Channels that are open at the same time have different slots.
  const int* lengths = nullptr;  ///< The bytes of each chunk.
  std::byte* landing = nullptr;  ///< If set, the chunks are received there, one after the other.
  Index base = 0;                ///< For the transport's own use.
};

}  // namespace relayout::runtime
