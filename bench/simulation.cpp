// The real executor under SimGrid's SMPI: with no relabeling, by volume, and by topology. Every
// element is checked. Prints a line of JSON for each. simulation.py runs it.
//
//   smpirun ... bench_simulation TOPOLOGY SIZE OP FROM TO

#include <cstdio>

#include "bench/timing.hpp"
#include "formats/layouts.hpp"
#include "formats/requests.hpp"
#include "formats/topology.hpp"

int main(int argc, char** argv) try {
  using namespace relayout;
  MPI_Init(&argc, &argv);
  ContextOptions options;
  options.planner = "";
  options.threads = 1;
  // Real shared memory would bypass the simulated network.
  options.shared_memory = false;
  Context context(MPI_COMM_WORLD, options);

  PlanOptions by_topology = Relabel::optimal;
  by_topology.topology =
      std::make_shared<Topology>(formats::parse_topology(formats::read_text(argv[1])));
  PlanOptions priced = by_topology;
  priced.relabel = Relabel::none;
  const Extent size = formats::parse_extent(argv[2]);
  const Op op = formats::parse_op(argv[3]);
  const Transform asked = {formats::load_layout(argv[4], formats::source_size(size, op)),
                           formats::load_layout(argv[5], size), op};

  const std::array<std::pair<const char*, PlanOptions>, 3> methods = {
      {{"none", Relabel::none}, {"volume", Relabel::optimal}, {"topology", by_topology}}};
  for (const auto& [name, method] : methods) {
    const Transform placed = {asked.source, context.plan<double>(asked, method).target(), op};
    const Plan<double> plan = context.plan<double>(placed, priced);
    bench::Matrices<double> matrices(placed, context.rank());
    matrices.refill();
    const double seconds = bench::seconds([&] { plan.execute(matrices.source, matrices.target); });
    const Index wrong = bench::sum_over_ranks(matrices.count_wrong());
    const Index sent = plan.summary().remote_bytes_after;
    if (context.rank() != 0) continue;
    std::printf(
        R"({"relabeling": "%s", "seconds": %g, "cost": %g, "remote_bytes": %ld, "wrong": %ld})"
        "\n",
        name, seconds, plan.summary().cost_after, sent, wrong);
  }
  MPI_Finalize();
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
