#pragma once

#include <relayout/context.hpp>

#include "runtime/communicator.hpp"

namespace relayout::runtime {

constexpr Index kDefaultWorkspace = Index{64} << 20;

/// What sizes buffers and messages. It is the same on all ranks.
struct Sizing {
  Index workspace_bytes = kDefaultWorkspace;
  Index chunk_bytes = 0;  ///< 0 leaves it to the transport.
  int most_threads = 1;
  int most_host_ranks = 1;
};

/// A context's options, completed from the environment and agreed between its ranks.
struct Settings {
  // The same on all ranks.
  Sizing sizing;
  bool has_planner = false;
  bool strict = false;
  bool may_share = false;  ///< Some host has two ranks that allow shared memory.
  bool share_at_once = false;

  // This rank's own.
  std::string planner;
  std::string host;
  std::vector<int>
      neighbours;  ///< The ranks of this host that allow shared memory, if this one does.
  int threads = 1;
  bool crowded = false;  ///< More ranks than cores.
  bool copy_overlapping_source = false;
  Index stream_bytes = 0;
  Index plan_cache_bytes = 0;
};

/// Collective.
Settings settle(const Communicator& communicator, const ContextOptions& options);

}  // namespace relayout::runtime
