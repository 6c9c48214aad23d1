// Exchanges in which a rank could wait for ever, on at least 3 ranks.

#include <thread>

#include "tests/runtime/numbered.hpp"
#include "tests/support/late_sends.hpp"

namespace relayout::test {
namespace {

/// The packages of a receiver take turns in its buffers, while the grants for the earlier one are
/// still on their way.
TEST(Waiting, APolledRequestWhoseGrantsCompleteLate) {
  ContextOptions options;
  options.workspace_bytes = 768 << 10;
  options.host = "host" + std::to_string(world_rank());
  options.threads = 1;
  Context context(MPI_COMM_WORLD, options);
  std::vector<Transform> batch;
  std::vector<Matrix<double>> sources;
  std::vector<Matrix<double>> targets;
  for (const auto& [from, to, cols] : {std::array{2, 0, 200}, {1, 0, 80}, {0, 2, 1000}}) {
    batch.push_back(
        {Layout::split({128, cols}, {1, 1}, {from}), Layout::split({128, cols}, {1, 1}, {to})});
    sources.push_back(numbered(batch.back().source));
    targets.emplace_back(batch.back().target, world_rank());
  }
  const Plan<double> plan = context.plan<double>(batch);
  for (const int fruitless_tests : {1, 3, 8, 40}) {
    for (int poller = 0; poller < 3; ++poller) {
      for (Matrix<double>& target : targets) std::ranges::fill(target.data(), 0);
      delay_sends(fruitless_tests);
      Request request = plan.start(sources, targets);
      while (world_rank() == poller && !request.test()) std::this_thread::yield();
      request.wait();
      delay_sends(0);
      for (const Matrix<double>& target : targets) EXPECT_EQ(count_wrong(target), 0);
    }
  }
}

/// The ranks at the ends have few peers, and may run a script. The others open a few packages at a
/// time.
TEST(Waiting, AHaloWhoseRanksTakeDifferentPaths) {
  const int rows = world_size() % 2 == 0 ? 2 : 1;
  const int cols = world_size() / rows;
  const Layout boxes = Layout::split({Index{64} * rows, Index{64} * cols, 256}, {rows, cols, 1});
  const Layout halo = boxes.with_halo({2, 2, 0});
  const auto value = [](const Shape& at) { return number(at[0] * 1000 + at[1], at[2]); };
  for (const Index workspace : {Index{1} << 20, Index{2} << 20, Index{3} << 20}) {
    ContextOptions options = sharing(false);
    options.workspace_bytes = workspace;
    options.threads = 1;
    Context context(MPI_COMM_WORLD, options);
    Array<double> inner(boxes, world_rank(), Order::row_major);
    inner.for_each_index([&](const Shape& at, double& x) { x = value(at); });
    Array<double> u = context.reshard(inner, halo);
    const Plan<double> plan = context.plan<double>({halo, halo});
    for (int n = 0; n < 6; ++n) plan.execute(u, u);
    Index wrong = 0;
    u.for_each_index([&](const Shape& at, double x) { wrong += x != value(at) ? 1 : 0; });
    EXPECT_EQ(wrong, 0);
  }
}

}  // namespace
}  // namespace relayout::test
