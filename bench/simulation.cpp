// The real executor under SimGrid's SMPI: with no relabeling, by volume, by topology, and the
// fastest. Every element is checked. Prints a line of JSON for each. simulation.py runs it.
//
//   smpirun ... bench_simulation TOPOLOGY SIZE OP FROM TO
//
// With `latency` for a topology, it times one exchange checked, unchecked and as plain messages.

#include <cstdio>

#include "bench/plain_exchange.hpp"
#include "bench/timing.hpp"
#include "formats/layouts.hpp"
#include "formats/questions.hpp"
#include "formats/topology.hpp"

namespace relayout::bench {
namespace {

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

}  // namespace
}  // namespace relayout::bench

int main(int argc, char** argv) try {
  using namespace relayout;
  MPI_Init(&argc, &argv);
  ContextOptions options;
  options.planner = "";
  options.threads = 1;
  // Real shared memory would bypass the simulated network.
  options.shared_memory = false;
  Context context(MPI_COMM_WORLD, options);

  const Shape size = formats::parse_shape(argv[2]);
  const Op op = formats::parse_op(argv[3]);
  const Transform asked = {formats::load_layout(argv[4], formats::source_shape(size, op)),
                           formats::load_layout(argv[5], size), op};
  if (std::string_view(argv[1]) == "latency") {
    bench::compare_checks(context, asked);
  } else {
    bench::compare_relabelings(context, asked, argv[1]);
  }
  MPI_Finalize();
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
