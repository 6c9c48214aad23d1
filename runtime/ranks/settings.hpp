#pragma once

#include <relayout/context.hpp>

#include "runtime/memory/new_pages.hpp"
#include "runtime/ranks/communicator.hpp"
#include "runtime/schedule/buffer_sizes.hpp"
#include "runtime/threads/parallel.hpp"

namespace relayout::runtime {

/// What each rank tells the others.
struct RankInfo {
  std::uint64_t host = 0;
  std::uint64_t cores = 0;  ///< A hash of the cores that it may run on.
  Index workspace_bytes = kDefaultWorkspace;
  Index chunk_bytes = 0;
  int core_count = 1;
  int core_share = 1;    ///< Of its host's cores, by the launcher's count of ranks.
  int threads = 0;       ///< 0 if nobody said.
  int team = 0;          ///< The size of the program's OpenMP team, or 0.
  int eager_limit = -1;  ///< If this process has measured it.
  Threads whose_threads = Threads::any;
  bool has_planner = false;
  bool strict = false;
  bool may_share = true;
  bool share_at_once = false;
};

/// One rank's options, completed from the environment.
struct OwnSettings {
  /// Throws `Error` for a bad value. Not collective.
  static OwnSettings read(const ContextOptions& options, Threads whose);
  /// The program may have changed its team since, and the eager limit may be known.
  void refresh();

  RankInfo info;
  std::string planner;
  std::string host;
  bool threads_from_environment = false;
  bool copy_overlapping_source = false;
  PageAdvice page_advice = PageAdvice::none;
  Index stream_bytes = 0;
  Index plan_cache_bytes = 0;
};

/// What follows from what all ranks tell.
struct Settings {
  Settings(OwnSettings mine, std::span<const RankInfo> infos, int rank);
  /// Collective, right after the infos were gathered. It sends nothing if one had the limit.
  void find_eager_limit(const Communicator& communicator);

  // The same on all ranks.
  Sizing sizing;
  bool has_planner = false;
  bool strict = false;
  bool may_share = false;  ///< Some host has two ranks that allow shared memory.
  bool share_at_once = false;
  std::vector<int> host_of_rank;  ///< Equal for the ranks of a host. Empty if there is only one.
  int first_far_rank = -1;        ///< The first that is not on rank 0's host, or -1.
  int eager_limit = 0;            ///< Between hosts. It is -1 while it has to be found.

  // This rank's own.
  OwnSettings own;
  std::vector<int> host_ranks;  ///< In order, with this one.
  std::vector<int> neighbours;  ///< Those of them that allow shared memory, if this one does.
  int threads = 1;
  bool crowded = false;  ///< More ranks than cores.
};

}  // namespace relayout::runtime
