#pragma once

#include <relayout/context.hpp>

#include "runtime/memory/new_pages.hpp"
#include "runtime/ranks/links.hpp"
#include "runtime/schedule/buffer_sizes.hpp"
#include "runtime/schedule/hosts.hpp"
#include "runtime/threads/parallel.hpp"

namespace relayout::runtime {

/// A Slingshot card seems to match about 16,000 receives in hardware, for its whole host.
constexpr Index kDefaultReceives = 8192;

/// What each rank tells the others.
struct RankInfo {
  std::uint64_t host = 0;
  std::uint64_t cores = 0;  ///< A hash of the cores that it may run on.
  Index workspace_bytes = kDefaultWorkspace;
  Index chunk_bytes = 0;
  Index host_receives = kDefaultReceives;
  int eager_limit = -1;  ///< If it is set.
  int merge_bytes = -1;  ///< -1 unless it is set.
  int file_ranks = -1;   ///< -1 unless it is set.
  int direct = -1;       ///< 0 or 1, or -1 unless it is set.
  Links measured = {};
  int launched = 1;  ///< The job's ranks on its host. A communicator may have only some of them.
  int core_count = 1;
  int core_share = 1;  ///< Its share of its host's cores, by the launcher's count of ranks.
  int threads = 0;     ///< 0 if nobody said.
  int team = 0;        ///< The size of the program's OpenMP team, or 0.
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
  /// The program may have changed its team since, and the links may be known.
  void refresh();

  RankInfo info;
  std::string planner;
  std::string host;
  bool reports_usage = true;
  bool threads_from_environment = false;
  bool copy_overlapping_source = false;
  PageAdvice page_advice = PageAdvice::none;
  Index stream_bytes = 0;
  Index plan_cache_bytes = 0;
};

/// What follows from what all ranks tell.
struct Settings {
  Settings(OwnSettings mine, std::span<const RankInfo> infos, int rank);
  /// Collective, right after the infos were gathered. It sends nothing if they tell enough.
  void find_links(const Communicator& communicator, std::span<const RankInfo> infos);
  /// Equal for the ranks of a host. Empty if there is only one.
  std::span<const int> host_of_rank() const {
    return sizing.spans_hosts ? hosts.of_ranks() : std::span<const int>();
  }

  // The same on all ranks.
  Sizing sizing;
  bool has_planner = false;
  bool strict = false;
  bool may_share = false;  ///< Some host has two ranks that allow shared memory.
  bool all_may_share = true;
  bool share_at_once = false;
  Hosts hosts;
  int file_ranks = 0;     ///< So many of each host read and write files.
  double round_trip = 0;  ///< Between hosts, in seconds. 0 if it is not known.

  // This rank's own.
  OwnSettings own;
  std::vector<int> neighbours;  ///< Its host's ranks that allow shared memory, if this one does.
  int threads = 1;
  bool crowded = false;  ///< More ranks than cores.
};

}  // namespace relayout::runtime
