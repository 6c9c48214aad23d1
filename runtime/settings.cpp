#include "runtime/settings.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <unordered_map>

#include "planning/fail.hpp"
#include "planning/quantity.hpp"

namespace relayout::runtime {
namespace {

constexpr Index kLeastWorkspace = Index{64} << 10;

std::optional<std::string> text_variable(const char* name) {
  const char* value = std::getenv(name);
  if (value == nullptr || planning::trimmed(value).empty()) return std::nullopt;
  return std::string(planning::trimmed(value));
}

template <class T>
std::optional<T> option_or_variable(std::optional<T> option, const char* name,
                                    std::optional<T> (*parse)(std::string_view),
                                    const char* expected) {
  const std::optional<std::string> text = text_variable(name);
  if (option || !text) return option;
  option = parse(*text);
  if (!option) refuse("{} is '{}'; it must be {}", name, *text, expected);
  return option;
}

std::optional<Index> bytes_setting(std::optional<Index> option, const char* name) {
  return option_or_variable(option, name, planning::parse_bytes, "a size such as 64MiB");
}

std::optional<bool> switch_setting(std::optional<bool> option, const char* name) {
  return option_or_variable(option, name, planning::parse_switch, "0 or 1");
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
  Card& card = settings.card;
  settings.planner =
      options.planner ? *options.planner : text_variable("RELAYOUT_PLANNER").value_or("");
  settings.host =
      options.host ? *options.host : text_variable("RELAYOUT_HOST").value_or(processor_name());
  settings.copy_overlapping_source = options.copy_overlapping_source;
  settings.stream_bytes =
      bytes_setting(options.stream_bytes, "RELAYOUT_STREAM").value_or(default_stream_bytes());
  settings.plan_cache_bytes = options.plan_cache_bytes;

  card.host = planning::fingerprint(settings.host)[0];
  card.has_planner = !settings.planner.empty();
  card.strict = switch_setting(options.strict, "RELAYOUT_STRICT").value_or(false);
  const std::optional<bool> share = switch_setting(options.shared_memory, "RELAYOUT_SHARED_MEMORY");
  card.may_share = share.value_or(true);
  card.share_at_once = share.value_or(false);
  card.workspace_bytes =
      bytes_setting(options.workspace_bytes, "RELAYOUT_WORKSPACE").value_or(kDefaultWorkspace);
  if (card.workspace_bytes < kLeastWorkspace) {
    refuse("the workspace is {} bytes; it must be at least {}", card.workspace_bytes,
           kLeastWorkspace);
  }
  const std::optional<Index> chunk = bytes_setting(options.chunk_bytes, "RELAYOUT_CHUNK");
  if (chunk && *chunk < 1) refuse("the chunk size is {} bytes; it must be at least 1", *chunk);
  card.chunk_bytes = chunk.value_or(0);
}

void read_threads(const ContextOptions& options, OwnSettings& settings) {
  if (options.threads && *options.threads < 1) {
    refuse("the thread count is {}; it must be at least 1", *options.threads);
  }
  const std::optional<int> from_environment = leading_count("OMP_NUM_THREADS");
  int level = MPI_THREAD_SINGLE;
  check_mpi(MPI_Query_thread(&level));
  settings.threads_from_environment = !options.threads && from_environment;
  settings.card.threads =
      options.threads.value_or(from_environment.value_or(level == MPI_THREAD_SINGLE ? 1 : 0));
  settings.read_team();
}

void read_cores(Card& card) {
  cpu_set_t cores;
  CPU_ZERO(&cores);
  sched_getaffinity(0, sizeof(cores), &cores);
  card.cores = planning::fingerprint({reinterpret_cast<const char*>(&cores), sizeof(cores)})[0];
  // OpenMP may have pinned this thread already, and remembers what the process was given.
  card.core_count = std::max({CPU_COUNT(&cores), openmp::processors(), 1});
  card.core_share = online_processors() / launched_on_host();
}

/// `cores` is the rank's share.
int wanted_threads(const Card& card, int cores) {
  if (card.whose_threads == Threads::programs_only) {
    // The team works whole or not at all.
    if (card.team == 0) return 1;
    return card.threads > 0 ? card.threads : card.team <= cores ? card.team : 1;
  }
  return card.threads > 0 ? card.threads : card.team > 0 ? std::min(cores, card.team) : cores;
}

}  // namespace

OwnSettings OwnSettings::read(const ContextOptions& options, Threads whose) {
  OwnSettings settings;
  settings.card.whose_threads = whose;
  read_options(options, settings);
  read_threads(options, settings);
  read_cores(settings.card);
  return settings;
}

void OwnSettings::read_team() {
  card.team = openmp::team_size();
  if (threads_from_environment && card.team > 0) card.threads = card.team;
}

Settings::Settings(OwnSettings mine, std::span<const Card> cards, int rank)
    : has_planner(cards.front().has_planner), own(std::move(mine)) {
  const Card& me = cards[rank];
  std::unordered_map<std::uint64_t, int> sharing_host;
  std::unordered_map<std::uint64_t, int> sharing_cores;
  sizing.workspace_bytes = me.workspace_bytes;
  for (const Card& card : cards) {
    ++sharing_cores[card.host ^ card.cores];
    sizing.workspace_bytes = std::min(sizing.workspace_bytes, card.workspace_bytes);
  }
  const auto cores_for = [&](const Card& card) {
    return std::min(card.core_count / sharing_cores[card.host ^ card.cores], card.core_share);
  };
  const auto threads_for = [&](const Card& card) {
    // Each thread needs scratch memory.
    const Index affordable = sizing.workspace_bytes / (kLeastWorkspace / 4);
    return static_cast<int>(
        std::clamp<Index>(wanted_threads(card, cores_for(card)), 1, affordable));
  };

  for (int other = 0; other < std::ssize(cards); ++other) {
    const Card& card = cards[other];
    if (card.chunk_bytes > 0 &&
        (sizing.chunk_bytes == 0 || card.chunk_bytes < sizing.chunk_bytes)) {
      sizing.chunk_bytes = card.chunk_bytes;
    }
    sizing.most_threads = std::max(sizing.most_threads, threads_for(card));
    strict = strict || card.strict;
    share_at_once = share_at_once || card.share_at_once;
    if (first_far_rank < 0 && card.host != cards.front().host) first_far_rank = other;
    if (card.host == me.host) host_ranks.push_back(other);
    if (!card.may_share) continue;
    sizing.most_host_ranks = std::max(sizing.most_host_ranks, ++sharing_host[card.host]);
    if (me.may_share && card.host == me.host) neighbours.push_back(other);
  }
  sizing.spans_hosts = first_far_rank >= 0;
  may_share = sizing.most_host_ranks > 1;
  threads = threads_for(me);
  crowded = cores_for(me) < 1;
}

Settings settle(const Communicator& communicator, const ContextOptions& options) {
  OwnSettings mine;
  const std::optional<Error> error =
      attempt([&] { mine = OwnSettings::read(options, Threads::any); });
  mine.card.failed = error.has_value();
  const std::vector<Card> cards = communicator.gather_all(mine.card);
  if (std::any_of(cards.begin(), cards.end(), [](const Card& card) { return card.failed; })) {
    communicator.agree({Vote::kSetup, error});
  }
  return {std::move(mine), cards, communicator.rank()};
}

}  // namespace relayout::runtime
