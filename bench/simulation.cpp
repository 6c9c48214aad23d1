// The real executor under SimGrid's SMPI: with no relabeling, by volume, by topology, and the
// fastest. Every element is checked. Prints a line of JSON for each. simulation.py runs it.
//
//   smpirun ... bench_simulation TOPOLOGY SIZE OP FROM TO
//
// With `latency` for a topology, it times one exchange checked, unchecked and as plain messages.
// With `lists` and a count, it plans between lists of so many indices on each rank.
// With `growth`, it times one exchange with shared memory on each host.

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <random>

#include "bench/plain_exchange.hpp"
#include "bench/timing.hpp"
#include "formats/layouts.hpp"
#include "formats/questions.hpp"
#include "formats/topology.hpp"

namespace relayout::bench {
namespace {

/// Each rank has its own copy of this program.
Index sends = 0;

void measure_growth(Context& context, const Transform& transform) {
  const Plan<Index> plan = context.plan<Index>(transform);
  Array<Index> source(transform.source, context.rank());
  Array<Index> target(transform.target, context.rank());
  const Shape shape = transform.source.shape();
  const auto number_at = [&](const Shape& at) {
    Index number = 0;
    for (size_t d = 0; d < at.size(); ++d)
      number = number * shape[d] + (at[d] + shape[d]) % shape[d];
    return number;
  };
  source.for_each_index([&](const Shape& at, Index& x) { x = number_at(at); });
  plan.execute(source, target);
  std::ranges::fill(target.data(), -1);
  Index sent = 0;
  const double time = seconds([&] {
    sends = 0;
    plan.execute(source, target);
    sent = sends;
  });
  Index wrong = 0;
  target.for_each_index([&](const Shape& at, Index x) { wrong += x == number_at(at) ? 0 : 1; });
  wrong = sum_over_ranks(wrong);
  sent = sum_over_ranks(sent);
  if (context.rank() != 0) return;
  std::printf(R"({"seconds": %g, "messages": %ld, "workspace": %ld, "wrong": %ld})"
              "\n",
              time, sent, context.statistics().workspace_bytes, wrong);
}

void compare_checks(Context& context, const Transform& transform) {
  const Plan<double> plan = context.plan<double>(transform);
  const Plan<double> unchecked = context.plan<double>(transform, {.checked = false});
  Matrices<double> matrices(transform, context.rank());
  PlainExchange plain(transform);
  plan.execute(matrices.source, matrices.target);
  const std::array<std::pair<std::string, std::function<void()>>, 3> ways = {
      {{"checked", [&] { plan.execute(matrices.source, matrices.target); }},
       {"unchecked", [&] { unchecked.execute(matrices.source, matrices.target); }},
       {"plain", [&] { plain.run(); }}}};
  for (const auto& [name, way] : ways) {
    matrices.refill();
    const double time = seconds(way);
    const Index wrong = name == "plain" ? 0 : sum_over_ranks(matrices.count_wrong());
    if (context.rank() != 0) continue;
    std::printf(R"({"way": "%s", "seconds": %g, "wrong": %ld})"
                "\n",
                name.c_str(), time, wrong);
  }
}

void compare_relabelings(Context& context, const Transform& asked, const char* topology_file) {
  PlanningOptions by_topology = {Relabel::optimal};
  by_topology.topology =
      std::make_shared<Topology>(formats::parse_topology(formats::read_text(topology_file)));
  PlanningOptions priced = by_topology;
  priced.relabel = Relabel::none;

  PlanningOptions fastest = by_topology;
  fastest.relabel = Relabel::fastest;

  const std::array<std::pair<const char*, PlanningOptions>, 4> methods = {
      {{"none", {}},
       {"volume", {Relabel::optimal}},
       {"topology", by_topology},
       {"fastest", fastest}}};
  for (const auto& [name, method] : methods) {
    const Transform placed = {asked.source, context.plan<double>(asked, method).target(), asked.op};
    const Plan<double> plan = context.plan<double>(placed, priced);
    bench::Matrices<double> matrices(placed, context.rank());
    matrices.refill();
    const double seconds = bench::seconds([&] { plan.execute(matrices.source, matrices.target); });
    const Index wrong = bench::sum_over_ranks(matrices.count_wrong());
    const Index sent = plan.summary().remote_bytes_after;
    if (context.rank() != 0) continue;
    std::printf(R"({"relabeling": "%s", "seconds": %g, "cost": %g, "predicted": %g, "bound": %g, )"
                R"("remote_bytes": %ld, "wrong": %ld})"
                "\n",
                name, seconds, plan.summary().cost_after, plan.summary().times->time_after_s,
                plan.summary().times->time_bound_s, sent, wrong);
  }
}

double processor_seconds() {
  rusage usage = {};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
         1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

/// A mesh is partitioned anew: each rank gets cells of a few others, in any order. Their numbers
/// lie far apart. All ranks share this process, so its time and memory are divided among them.
void plan_lists(Context& context, Index own) {
  constexpr Index kSpacing = 1'000'003;
  const Index cells = own * context.size();
  std::mt19937_64 random(context.rank());
  std::array<OwnPart, 2> parts;
  std::vector<Index>& held = parts[0].indices.emplace(own);
  std::vector<Index>& wanted = parts[1].indices.emplace(own);
  for (Index n = 0; n < own; ++n) {
    held[n] = (context.rank() * own + n) * kSpacing;
    wanted[n] = (context.rank() * own + n + (n % 4) * (n % 4) * own + own / 2) % cells * kSpacing;
  }
  std::ranges::shuffle(held, random);
  std::ranges::shuffle(wanted, random);
  MPI_Barrier(MPI_COMM_WORLD);
  const Index memory = resident_bytes();
  const double start = processor_seconds();
  std::optional<Plan<Index>> plan;
  const double time = seconds([&] {
    plan = context.plan<Index>({context.layout({cells * kSpacing}, parts[0]),
                                context.layout({cells * kSpacing}, parts[1])});
  });
  const double work = (processor_seconds() - start) / context.size();
  const Index bytes = (resident_bytes() - memory) / context.size();
  std::vector<Index> got(own);
  plan->execute(View(plan->source(), context.rank(), held.data()),
                View(plan->target(), context.rank(), got.data()));
  const Index wrong = sum_over_ranks(got == wanted ? 0 : 1);
  if (context.rank() != 0) return;
  std::printf(R"({"seconds": %g, "processor_seconds": %g, "bytes": %ld, "wrong": %ld})"
              "\n",
              time, work, bytes, wrong);
}

}  // namespace
}  // namespace relayout::bench

// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
int MPI_Isend(const void* data, int count, MPI_Datatype type, int peer, int tag, MPI_Comm all,
              MPI_Request* request) {
  ++relayout::bench::sends;
  return PMPI_Isend(data, count, type, peer, tag, all, request);
}

int MPI_Issend(const void* data, int count, MPI_Datatype type, int peer, int tag, MPI_Comm all,
               MPI_Request* request) {
  ++relayout::bench::sends;
  return PMPI_Issend(data, count, type, peer, tag, all, request);
}

/// One machine holds the shared memory of all hosts, so its pages come only when they are used.
int posix_fallocate(int descriptor, off_t start, off_t bytes) {
  return ftruncate(descriptor, start + bytes);
}
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)

int main(int argc, char** argv) try {
  using namespace relayout;
  MPI_Init(&argc, &argv);
  ContextOptions options;
  options.planner = "";
  options.threads = 1;
  // Real shared memory takes no simulated time.
  options.shared_memory = std::string_view(argv[1]) == "growth";
  Context context(MPI_COMM_WORLD, options);

  if (std::string_view(argv[1]) == "lists") {
    bench::plan_lists(context, std::stoll(argv[2]));
    return MPI_Finalize();
  }
  const Shape size = formats::parse_shape(argv[2]);
  const Op op = formats::parse_op(argv[3]);
  const Transform asked = {formats::load_layout(argv[4], formats::source_shape(size, op)),
                           formats::load_layout(argv[5], size), op};
  if (std::string_view(argv[1]) == "latency") {
    bench::compare_checks(context, asked);
  } else if (*options.shared_memory) {
    bench::measure_growth(context, asked);
  } else {
    bench::compare_relabelings(context, asked, argv[1]);
  }
  MPI_Finalize();
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
