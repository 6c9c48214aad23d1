#include "runtime/ranks/settings.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <unordered_map>

#include "base/environment.hpp"
#include "base/fail.hpp"
#include "base/quantity.hpp"
#include "runtime/ranks/voting.hpp"

namespace relayout::runtime {
namespace {

constexpr Index kLeastWorkspace = Index{64} << 10;
constexpr int kDefaultFileRanks = 4;
/// Packages up to this size gain by parcels on TCP.
constexpr int kMergeOnSlowLinks = 64 << 10;
/// Where a message costs less, a larger package gains more by landing in its target.
constexpr Index kMergeOnQuickLinks = 8 << 10;

std::optional<Index> bytes_setting(std::optional<Index> option, const char* name) {
  return option ? option : bytes_variable(name);
}

std::optional<bool> switch_setting(std::optional<bool> option, const char* name) {
  return option ? option : switch_variable(name);
}

/// The number that a variable starts with. Slurm writes "4(x2),3", and OpenMP takes "4,2".
std::optional<int> leading_count(const char* name) {
  const std::optional<std::string> text = text_variable(name);
  if (!text) return std::nullopt;
  return static_cast<int>(std::clamp(std::strtol(text->c_str(), nullptr, 10), 1L, 1L << 20));
}

/// The job's ranks on this host, as its launcher says.
int launched_on_host() {
  for (const char* name : {"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "PMI_LOCAL_SIZE",
                           "PALS_LOCAL_SIZE", "SLURM_STEP_TASKS_PER_NODE"}) {
    if (const std::optional<int> count = leading_count(name)) return *count;
  }
  return 1;
}

int online_processors() {
  static const auto count = static_cast<int>(std::max(sysconf(_SC_NPROCESSORS_ONLN), 1L));
  return count;
}

/// Half of a processor's share of the last cache, as the source needs room too.
Index default_stream_bytes() {
  static const Index cache = sysconf(_SC_LEVEL3_CACHE_SIZE);
  return std::clamp<Index>(cache / online_processors() / 2, 2 << 20, 16 << 20);
}

std::string processor_name() {
  std::array<char, MPI_MAX_PROCESSOR_NAME + 1> name = {};
  int length = 0;
  check_mpi(MPI_Get_processor_name(name.data(), &length));
  return name.data();
}

void read_options(const ContextOptions& options, OwnSettings& settings) {
  RankInfo& info = settings.info;
  settings.planner =
      options.planner ? *options.planner : text_variable("RELAYOUT_PLANNER").value_or("");
  settings.host =
      options.host ? *options.host : text_variable("RELAYOUT_HOST").value_or(processor_name());
  settings.reports_usage = switch_variable("RELAYOUT_REPORT").value_or(true);
  settings.copy_overlapping_source = options.copy_overlapping_source;
  settings.stream_bytes =
      bytes_setting(options.stream_bytes, "RELAYOUT_STREAM").value_or(default_stream_bytes());
  settings.page_advice = wanted_page_advice();
  settings.plan_cache_bytes = options.plan_cache_bytes;

  info.host = relayout::fingerprint(settings.host)[0];
  info.has_planner = !settings.planner.empty();
  info.strict = switch_setting(options.strict, "RELAYOUT_STRICT").value_or(false);
  const std::optional<bool> share = switch_setting(options.shared_memory, "RELAYOUT_SHARED_MEMORY");
  info.may_share = share.value_or(true);
  info.share_at_once = share.value_or(false);
  info.workspace_bytes =
      bytes_setting(options.workspace_bytes, "RELAYOUT_WORKSPACE").value_or(kDefaultWorkspace);
  if (info.workspace_bytes < kLeastWorkspace) {
    refuse("the workspace is {} bytes; it must be at least {}", info.workspace_bytes,
           kLeastWorkspace);
  }
  const std::optional<Index> chunk = bytes_setting(options.chunk_bytes, "RELAYOUT_CHUNK");
  if (chunk && *chunk < 1) refuse("the chunk size is {} bytes; it must be at least 1", *chunk);
  info.chunk_bytes = chunk.value_or(0);
  if (const std::optional<Index> count = count_variable("RELAYOUT_FILE_RANKS")) {
    if (*count < 1) refuse("RELAYOUT_FILE_RANKS is {}; it must be at least 1", *count);
    info.file_ranks = static_cast<int>(std::min<Index>(*count, 1 << 30));
  }
}

void read_network(RankInfo& info) {
  constexpr Index kLeastFragment = 1024;
  constexpr Index kLeastReceives = 64;
  info.merge_bytes =
      static_cast<int>(std::min<Index>(bytes_variable("RELAYOUT_MERGE").value_or(-1), 1 << 30));
  info.host_receives = count_variable("RELAYOUT_RECEIVES").value_or(kDefaultReceives);
  if (info.host_receives < kLeastReceives)
    refuse("RELAYOUT_RECEIVES is {}; it must be at least {}", info.host_receives, kLeastReceives);
  if (const std::optional<Index> limit = bytes_variable("RELAYOUT_EAGER_LIMIT")) {
    if (*limit != 0 && *limit < kLeastFragment)
      refuse("RELAYOUT_EAGER_LIMIT is {} bytes; it must be 0 or at least {}", *limit,
             kLeastFragment);
    info.eager_limit = static_cast<int>(std::min<Index>(*limit, 1 << 30));
  }
  if (const std::optional<bool> direct = switch_variable("RELAYOUT_DIRECT"))
    info.direct = *direct ? 1 : 0;
}

void read_threads(const ContextOptions& options, OwnSettings& settings) {
  if (options.threads && *options.threads < 1) {
    refuse("the thread count is {}; it must be at least 1", *options.threads);
  }
  const std::optional<int> from_environment = leading_count("OMP_NUM_THREADS");
  int level = MPI_THREAD_SINGLE;
  check_mpi(MPI_Query_thread(&level));
  settings.threads_from_environment = !options.threads && from_environment;
  settings.info.threads =
      options.threads.value_or(from_environment.value_or(level == MPI_THREAD_SINGLE ? 1 : 0));
  settings.refresh();
}

void read_cores(RankInfo& info) {
  cpu_set_t cores;
  CPU_ZERO(&cores);
  sched_getaffinity(0, sizeof(cores), &cores);
  info.cores = relayout::fingerprint({reinterpret_cast<const char*>(&cores), sizeof(cores)})[0];
  // OpenMP may have pinned this thread already, and remembers what the process was given.
  info.core_count = std::max({CPU_COUNT(&cores), openmp::processors(), 1});
  info.launched = launched_on_host();
  info.core_share = online_processors() / info.launched;
}

/// `cores` is the rank's share.
int wanted_threads(const RankInfo& info, int cores) {
  if (info.whose_threads == Threads::programs_only) {
    // The team works whole or not at all.
    if (info.team == 0) return 1;
    return info.threads > 0 ? info.threads : info.team <= cores ? info.team : 1;
  }
  return info.threads > 0 ? info.threads : info.team > 0 ? std::min(cores, info.team) : cores;
}

/// The lowest value that any rank has set, or -1 if none has.
int lowest_given(std::span<const RankInfo> infos, int RankInfo::*value) {
  const auto as_unsigned = [=](const RankInfo& info) { return static_cast<unsigned>(info.*value); };
  return std::ranges::min(infos, {}, as_unsigned).*value;
}

void size_parcels(Sizing& sizing, const Hosts& hosts, std::span<const RankInfo> infos) {
  if (hosts.parcel_count() == 0) return;
  const Index ranks = std::ssize(infos);
  // A rank's parcels and its inbox each hold at most one package for each rank.
  Index room = WorkspaceParts(sizing.workspace_bytes).parcels / ranks;
  if (sizing.chunk_bytes > 0) room = std::min(room, sizing.chunk_bytes / sizing.most_host_ranks);
  room = std::min<Index>(room, (1 << 30) / sizing.most_host_ranks);
  const int given = lowest_given(infos, &RankInfo::merge_bytes);
  sizing.merge_bytes = std::clamp<Index>(room - Index{sizeof(ParcelEntry)}, 0,
                                         given < 0 ? kMergeOnSlowLinks : given);
  sizing.parcel_memory = ranks * (sizing.merge_bytes + Index{sizeof(ParcelEntry)});
  sizing.least_merging_peers =
      planning::divide_up(kPackagesPerParcel * hosts.parcel_count(), ranks);
}

}  // namespace

OwnSettings OwnSettings::read(const ContextOptions& options, Threads whose) {
  OwnSettings settings;
  settings.info.whose_threads = whose;
  read_options(options, settings);
  read_network(settings.info);
  read_threads(options, settings);
  read_cores(settings.info);
  return settings;
}

void OwnSettings::refresh() {
  info.measured = known_links();
  info.team = openmp::team_size();
  if (threads_from_environment && info.team > 0) info.threads = info.team;
}

Settings::Settings(OwnSettings mine, std::span<const RankInfo> infos, int rank)
    : has_planner(infos.front().has_planner), own(std::move(mine)) {
  const RankInfo& me = infos[rank];
  std::unordered_map<std::uint64_t, int> sharing_host;
  std::unordered_map<std::uint64_t, int> sharing_cores;
  sizing.workspace_bytes = me.workspace_bytes;
  for (const RankInfo& info : infos) {
    ++sharing_cores[info.host ^ info.cores];
    sizing.workspace_bytes = std::min(sizing.workspace_bytes, info.workspace_bytes);
  }
  const auto cores_for = [&](const RankInfo& info) {
    return std::min(info.core_count / sharing_cores[info.host ^ info.cores], info.core_share);
  };
  const auto threads_for = [&](const RankInfo& info) {
    // Each thread needs scratch memory.
    const Index affordable = sizing.workspace_bytes / (kLeastWorkspace / 4);
    return static_cast<int>(
        std::clamp<Index>(wanted_threads(info, cores_for(info)), 1, affordable));
  };

  std::unordered_map<std::uint64_t, int> numbers;
  std::vector<int> host_numbers;
  for (int other = 0; other < std::ssize(infos); ++other) {
    const RankInfo& info = infos[other];
    if (info.chunk_bytes > 0 &&
        (sizing.chunk_bytes == 0 || info.chunk_bytes < sizing.chunk_bytes)) {
      sizing.chunk_bytes = info.chunk_bytes;
    }
    sizing.most_threads = std::max(sizing.most_threads, threads_for(info));
    strict = strict || info.strict;
    share_at_once = share_at_once || info.share_at_once;
    host_numbers.push_back(numbers.try_emplace(info.host, numbers.size()).first->second);
    all_may_share = all_may_share && info.may_share;
    if (!info.may_share) continue;
    sizing.most_host_ranks = std::max(sizing.most_host_ranks, ++sharing_host[info.host]);
    if (me.may_share && info.host == me.host) neighbours.push_back(other);
  }
  hosts = Hosts(std::move(host_numbers));
  sizing.spans_hosts = hosts.count() > 1;
  if (sizing.spans_hosts) {
    Index most_ranks = std::ranges::max(infos, {}, &RankInfo::launched).launched;
    for (int host = 0; host < hosts.count(); ++host)
      most_ranks = std::max(most_ranks, std::ssize(hosts.ranks_on(host)));
    // An agreement takes one on each rank, and a few more on the host's first.
    sizing.most_receives =
        (std::ranges::min(infos, {}, &RankInfo::host_receives).host_receives - Voting::kFewHosts) /
            most_ranks -
        1;
  }
  if (all_may_share) size_parcels(sizing, hosts, infos);
  file_ranks = lowest_given(infos, &RankInfo::file_ranks);
  if (file_ranks < 0) file_ranks = kDefaultFileRanks;
  may_share = sizing.most_host_ranks > 1;
  threads = threads_for(me);
  crowded = cores_for(me) < 1;
}

void Settings::find_links(const Communicator& communicator, std::span<const RankInfo> infos) {
  if (!sizing.spans_hosts) return;
  const int direct = lowest_given(infos, &RankInfo::direct);
  const int eager_limit = lowest_given(infos, &RankInfo::eager_limit);
  const auto time_of = [](const RankInfo& info) { return info.measured.round_trip_nanoseconds; };
  Links links = std::ranges::max(infos, {}, time_of).measured;
  if (links.eager_limit < 0 && (direct < 0 || (direct == 0 && eager_limit < 0)))
    links = measure_links(communicator, hosts.ranks_on(1)[0]);
  sizing.has_slow_links =
      direct < 0 ? links.round_trip_nanoseconds > Links::kQuickNanoseconds : direct == 0;
  if (sizing.has_slow_links) sizing.eager_limit = eager_limit < 0 ? links.eager_limit : eager_limit;
  if (!sizing.has_slow_links && lowest_given(infos, &RankInfo::merge_bytes) < 0)
    sizing.merge_bytes = std::min(sizing.merge_bytes, kMergeOnQuickLinks);
  round_trip = std::max(links.round_trip_nanoseconds, 0) * 1e-9;
}

}  // namespace relayout::runtime
