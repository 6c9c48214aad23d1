// The random generator: random_test FIRST COUNT [--real-hosts] [--all-paths] [--verbose]
//
// It runs the cases with the seeds from FIRST on, each with the fast paths and again without them.
// A failure prints its seed. With --all-paths it also fails if a row of the tables was never taken.

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <thread>

#include "tests/random/cases.hpp"
#include "tests/support/late_sends.hpp"
#include "tests/support/paths.hpp"

namespace relayout::test {

Shape random_shape(Random& random, Index most_elements) {
  const bool is_large = most_elements > kLargeArray;
  const int axes = is_large
                       ? random.one_of({1, 2, 2, 2, 2, 3, 3, 3, 4, 5})
                       : random.one_of({1, 2, 2, 2, 2, 3, 3, 3, 4, random.between(5, kMaxAxes)});
  std::vector<double> weights(axes);
  for (double& weight : weights) weight = random.chance(50) ? 60 : random.between(1, 100);
  // Some paths need long lines.
  if (is_large && axes == 2 && random.chance(50))
    weights = random.one_of<std::vector<double>>({{2, 1}, {1, 2}});
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  Shape shape;
  for (const double weight : weights)
    shape.push_back(std::lround(std::pow(most_elements, weight / total)));
  if (random.chance(2)) shape[random.between(0, axes - 1)] = 0;
  return shape;
}

Index sum_over_ranks(Index value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  return value;
}

namespace {

/// So many cases share a context and its settings.
constexpr Index kCasesPerContext = 20;

struct Arguments {
  Index first;
  Index end;
  bool real_hosts;
  bool verbose;
  std::string path;  ///< For files.
  int rank;
};

/// None of them may change a result.
ContextOptions random_options(Random& random, Random& own, const Arguments& arguments) {
  ContextOptions options;
  options.workspace_bytes =
      random.one_of<Index>({64 << 10, 256 << 10, 1 << 20, 2 << 20, 64 << 20, 64 << 20, 64 << 20});
  if (random.chance(50))
    options.chunk_bytes = random.one_of<Index>({1, 200, 1000, 4096, 8192, 40'000});
  options.stream_bytes = random.one_of<Index>({1, 1, 20'000, 1 << 30});
  options.threads = random.chance(75) ? 1 : own.between(1, 3);
  const int sharing = random.one_of({0, 80, 100, 100});
  options.shared_memory = own.chance(sharing);
  const int host_ranks = random.one_of({1, 2, 2, 3, 3, 1000, 1000});
  if (!arguments.real_hosts) options.host = fmt::format("host{}", arguments.rank / host_ranks);
  options.copy_overlapping_source = random.chance(30);
  return options;
}

/// The same for the variables that a site sets.
void set_variables(Random& random) {
  const auto set = [&](const char* name, std::initializer_list<const char*> values) {
    setenv(name, random.one_of(values), 1);
  };
  set("RELAYOUT_DIRECT", {"0", "1"});
  set("RELAYOUT_EAGER_LIMIT", {"", "0", "1K", "7K"});
  set("RELAYOUT_MERGE", {"", "", "", "0", "300"});
  set("RELAYOUT_FILE_RANKS", {"", "1", "2", "100"});
  set("RELAYOUT_RECEIVES", {"", "", "64"});
}

/// Now and then some fast paths are off: formats on all ranks, and kernels on each its own.
void set_switches(Random& random, Random& own, bool all_off) {
  const int percent_off = all_off ? 100 : random.one_of({0, 0, 0, 30});
  for (Path* const row : format_rows())
    row->setting = random.chance(percent_off) ? Path::Switch::off : Path::Switch::automatic;
  for (Path* const row : kernel_rows()) {
    row->setting = is_fast(*row) && own.chance(percent_off) ? Path::Switch::off
                   : own.chance(40)                         ? Path::Switch::forced
                                                            : Path::Switch::automatic;
  }
}

/// By messages, and through shared memory.
std::array<Index, 2> bytes_by_transport = {};

/// Prints how often each path and transport was taken. Returns how many never were.
Index count_untaken(int rank) {
  std::vector<std::pair<std::string_view, Index>> counts = {
      {"bytes by messages", bytes_by_transport[0]},
      {"bytes by shared memory", bytes_by_transport[1]}};
  const bool has_room_for_parcels = sum_over_ranks(1) > 2;
  for (const Path* const row : all_rows()) {
    if (row != &runtime::formats.parcels || has_room_for_parcels)
      counts.emplace_back(row->name, row->uses);
  }
  Index untaken = 0;
  for (const auto& [name, own] : counts) {
    const Index uses = sum_over_ranks(own);
    untaken += uses == 0 ? 1 : 0;
    if (rank == 0)
      fmt::print("{:<24}{}\n", name, uses > 0 ? std::to_string(uses) : "FAILED: never taken");
  }
  return untaken;
}

/// Returns how many failed.
Index run_group(Index group, bool all_off, const Arguments& arguments) {
  Random random(group);
  Random own(group * 64 + arguments.rank);
  const ContextOptions options = random_options(random, own, arguments);
  const bool is_late = random.chance(25);
  set_variables(random);
  set_switches(random, own, all_off);
  Context context(MPI_COMM_WORLD, options);
  delay_sends(is_late ? 8 : 0);
  Index failed = 0;
  for (Index seed = std::max(group * kCasesPerContext, arguments.first);
       seed < std::min((group + 1) * kCasesPerContext, arguments.end); ++seed) {
    Random kind(~seed);
    const Index elements = kind.chance(8) ? kind.one_of({12'000, 12'000, 25'000, 60'000})
                                          : kind.one_of({12, 60, 60, 300, 300, 300, 2000});
    const Index chunk = options.chunk_bytes.value_or(1 << 20);
    Case one = {context, static_cast<std::uint64_t>(seed),
                std::min(elements, (is_late ? 5 : 20) * chunk + 20),
                options.copy_overlapping_source, arguments.verbose && arguments.rank == 0};
    if (one.is_verbose)
      fmt::print(stderr, "seed {}{}\n", seed, all_off ? " without fast paths" : "");
    try {
      const int which = kind.between(0, 99);
      which < 88   ? check_exchange(one)
      : which < 98 ? check_file(one, arguments.path)
                   : check_call_alone(one);
    } catch (const Error& error) {
      one.require(false, std::string("refused: ") + error.what());
    }
    const Index failures =
        sum_over_ranks(one.failure.empty() ? 0 : Index{1} << arguments.rank % 60);
    if (failures == 0) continue;
    ++failed;
    if (std::countr_zero(static_cast<std::uint64_t>(failures)) != arguments.rank) continue;
    fmt::print(stderr, "FAILED seed {} on rank {} of {}{}: {}\n  {}\n", seed, arguments.rank,
               context.size(), all_off ? ", without fast paths" : "", one.failure, one.description);
  }
  delay_sends(0);
  const Statistics counts = context.statistics();
  bytes_by_transport[0] += counts.bytes_sent - counts.bytes_sent_shared;
  bytes_by_transport[1] += counts.bytes_sent_shared;
  if (options.shared_memory == false && counts.bytes_sent_shared > 0)
    throw std::logic_error("a rank used shared memory against its options");
  return failed;
}

int run(std::span<char*> words) {
  if (words.size() < 3) {
    fmt::print(stderr, "usage: random_test FIRST COUNT [--real-hosts] [--all-paths] [--verbose]\n");
    return 2;
  }
  const auto has = [&](std::string_view flag) { return std::ranges::count(words, flag) > 0; };
  int process = getpid();
  MPI_Bcast(&process, 1, MPI_INT, 0, MPI_COMM_WORLD);
  Arguments arguments = {
      std::atol(words[1]),
      std::atol(words[1]) + std::atol(words[2]),
      has("--real-hosts"),
      has("--verbose"),
      std::filesystem::temp_directory_path() / fmt::format("relayout-random-{}", process),
      0};
  MPI_Comm_rank(MPI_COMM_WORLD, &arguments.rank);

  Index failed = 0;
  for (Index group = arguments.first / kCasesPerContext;
       group * kCasesPerContext < arguments.end && failed < 20; ++group) {
    for (const bool all_off : {false, true}) failed += run_group(group, all_off, arguments);
  }
  if (has("--all-paths")) failed += count_untaken(arguments.rank);
  if (arguments.rank > 0) return failed > 0 ? 1 : 0;
  fmt::print("{} cases, {} failures\n", arguments.end - arguments.first, failed);
  return failed > 0 ? 1 : 0;
}

}  // namespace
}  // namespace relayout::test

int main(int argc, char** argv) try {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const int status = relayout::test::run({argv, static_cast<size_t>(argc)});
#ifdef MPICH_VERSION
  // Over UCX's TCP, MPICH 4.0 may hang if a rank finalizes while another is still in its last call.
  std::this_thread::sleep_for(std::chrono::milliseconds(200));
#endif
  MPI_Finalize();
  return status;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return MPI_Abort(MPI_COMM_WORLD, 1);
}
