// A job for the tests of the daemon, on 4 ranks. It makes three plans, the last in a context where
// another rank asks, and uses each twice. For each it prints: right or wrong, where the plan came
// from, and the seconds that planning took. With an argument, it waits for that file after the
// first. With `spellings`, it prints the requests that it has made after each of several steps.
// With `until-daemon`, it makes new plans until one comes from the daemon, and then one more in
// another context.

#include <cstdio>
#include <filesystem>
#include <relayout/relayout.hpp>
#include <thread>

namespace {

using namespace relayout;

/// True if the plan came from the daemon.
bool use_plan(Context& context, Index size) {
  const Transform transform = {
      Layout::block_cyclic({size, size}, {8, 8}, {2, 2}),
      Layout::block_cyclic({size, size}, {8, 8}, {2, 2, Order::column_major})};
  double seconds = MPI_Wtime();
  context.plan<double>(transform, Relabel::optimal);
  seconds = MPI_Wtime() - seconds;
  const auto plan = context.plan<double>(transform, Relabel::optimal);

  Matrix<double> b(plan.source(), context.rank());
  Matrix<double> a(plan.target(), context.rank());
  b.for_each([](Index row, Index col, double& x) { x = static_cast<double>(row * 1000 + col); });
  plan.execute(b, a);
  int wrong = plan.relabeling() == std::vector{0, 2, 1, 3} ? 0 : 1;
  a.for_each([&](Index row, Index col, double x) {
    wrong += x == static_cast<double>(row * 1000 + col) ? 0 : 1;
  });
  MPI_Allreduce(MPI_IN_PLACE, &wrong, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0)
    std::printf("%s %s %.3f\n", wrong == 0 ? "right" : "wrong",
                plan.provenance().from_daemon ? "daemon" : "embedded", seconds);
  std::fflush(stdout);
  return plan.provenance().from_daemon;
}

/// Its rank 0, which asks, is another process.
Context reversed_context(int rank) {
  MPI_Comm reversed = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, 0, -rank, &reversed);
  return Context(reversed);
}

void plan_until_daemon(Context& context) {
  Index size = 64;
  while (!use_plan(context, size += 16))
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  Context other = reversed_context(context.rank());
  use_plan(other, size + 16);
}

void spell_one_request(Context& context) {
  const auto report = [&] {
    if (context.rank() == 0) std::printf("%ld ", context.statistics().planner_calls);
  };
  const Layout from = Layout::block_cyclic({640, 640}, {8, 8}, {2, 2});
  const Layout to = Layout::block_cyclic({640, 640}, {8, 8}, {2, 2, Order::column_major});
  Matrix<double> a(to, context.rank());
  context.transform(Op::identity, Matrix<double>(from, context.rank()), a);
  report();
  for (const Relabel relabel : {Relabel::none, Relabel::optimal}) {
    for (Index at = 0; at < 160; at += 16) {
      // The transpose of `to` is `from`.
      const bool turned = at % 32 != 0;
      const auto plan = context.plan<double>(
          {(turned ? to : from).submatrix({at, 0}, {64, 64}), to.submatrix({0, at}, {64, 64}),
           turned ? Op::transpose : Op::identity},
          relabel);
      if (!plan.provenance().from_daemon || plan.provenance().cached != (at > 0) ||
          plan.relabeling()[1] != (relabel == Relabel::none ? 1 : 2)) {
        throw std::runtime_error("a plan is not the daemon's");
      }
    }
    report();
  }
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int status = 0;
  try {
    Context context(MPI_COMM_WORLD);
    if (const std::string_view mode = argc > 1 ? argv[1] : "";
        mode == "spellings" || mode == "until-daemon") {
      mode == "spellings" ? spell_one_request(context) : plan_until_daemon(context);
      MPI_Finalize();
      return 0;
    }
    use_plan(context, 64);
    while (argc > 1 && !std::filesystem::exists(argv[1]))
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    use_plan(context, 72);
    Context other = reversed_context(context.rank());
    use_plan(other, 80);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    status = 1;
  }
  MPI_Finalize();
  return status;
}
