#pragma once

#include "runtime/executor/stage.hpp"
#include "runtime/executor/worker.hpp"

namespace relayout::runtime {

/// The paths that each rank chooses alone, as none changes what travels or what is waited for. In
/// each list, the first row is taken that serves the needs and applies.
struct KernelTable {
  struct Recording : Row<bool (*)(Stage& stage, int threads)> {
    ChunkWork& (*work)(Stage& stage);
  };
  struct Kernel : Row<bool (Worker::*)(const Task& task)> {
    void (Worker::*run)(const Task& task);
  };

  /// For a whole exchange. With none, `TileWork` makes tasks for the rows below.
  std::array<Recording, 2> recordings;
  /// For a message that needs no packing, and one that needs no unpacking. The test gives the
  /// address of a piece in its array, or null.
  using Shortcut = Row<std::byte* (*)(const Task& task)>;
  Shortcut from_source;
  Shortcut into_target;
  /// For a chunk that a neighbour reads.
  Row<bool (*)(const Room& room)> past_the_cache;
  std::array<Kernel, 6> packers;
  std::array<Kernel, 8> writers;

  const Path& table() const { return recordings[1]; }
};

extern constinit KernelTable kernel_table;

/// Null if the bound arrays are better left to workers.
ChunkWork* choose_recording(Stage& stage, int threads);
/// Whether to write a chunk past the cache. If so, `Kernels::fence` must follow before the chunk is
/// sent.
bool streams_to_ring(const Room& room);

}  // namespace relayout::runtime
