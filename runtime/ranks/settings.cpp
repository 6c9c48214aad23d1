#include "runtime/ranks/settings.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <unordered_map>

#include "base/environment.hpp"
#include "base/fail.hpp"
#include "base/quantity.hpp"
#include "runtime/ranks/eager_limit.hpp"

namespace relayout::runtime {
namespace {

constexpr Index kLeastWorkspace = Index{64} << 10;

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

/// The job's ranks on this host, as its launcher says. A communicator may see only some of them.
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
  info.core_share = online_processors() / launched_on_host();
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

}  // namespace

OwnSettings OwnSettings::read(const ContextOptions& options, Threads whose) {
  OwnSettings settings;
  settings.info.whose_threads = whose;
  read_options(options, settings);
  read_threads(options, settings);
  read_cores(settings.info);
  return settings;
}

void OwnSettings::refresh() {
  info.eager_limit = known_eager_limit();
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

  for (int other = 0; other < std::ssize(infos); ++other) {
    const RankInfo& info = infos[other];
    if (info.chunk_bytes > 0 &&
        (sizing.chunk_bytes == 0 || info.chunk_bytes < sizing.chunk_bytes)) {
      sizing.chunk_bytes = info.chunk_bytes;
    }
    sizing.most_threads = std::max(sizing.most_threads, threads_for(info));
    strict = strict || info.strict;
    share_at_once = share_at_once || info.share_at_once;
    if (first_far_rank < 0 && info.host != infos.front().host) first_far_rank = other;
    if (info.host == me.host) host_ranks.push_back(other);
    if (!info.may_share) continue;
    sizing.most_host_ranks = std::max(sizing.most_host_ranks, ++sharing_host[info.host]);
    if (me.may_share && info.host == me.host) neighbours.push_back(other);
  }
  sizing.spans_hosts = first_far_rank >= 0;
  std::unordered_map<std::uint64_t, int> numbers;
  for (const RankInfo& info : sizing.spans_hosts ? infos : std::span<const RankInfo>())
    host_of_rank.push_back(numbers.try_emplace(info.host, numbers.size()).first->second);
  if (sizing.spans_hosts)
    eager_limit = std::ranges::max(infos, {}, &RankInfo::eager_limit).eager_limit;
  may_share = sizing.most_host_ranks > 1;
  threads = threads_for(me);
  crowded = cores_for(me) < 1;
}

void Settings::find_eager_limit(const Communicator& communicator) {
  if (eager_limit < 0) eager_limit = measure_eager_limit(communicator, first_far_rank);
}

}  // namespace relayout::runtime
