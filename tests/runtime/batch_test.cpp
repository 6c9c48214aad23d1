// Batches of many members.

#include <set>

#include "tests/runtime/numbered.hpp"
#include "tests/support/mpi_calls.hpp"

namespace relayout::test {
namespace {

/// A package that lies in its source as it travels is sent from there, which shows that the ranks
/// have agreed on the member's own order of storage.
TEST(Batch, EachMemberHasItsOwnOrderOfStorage) {
  if (world_size() == 1) return;
  constexpr int kMembers = 70;
  Context context(MPI_COMM_WORLD, sharing(false));
  std::vector<Transform> batch;
  for (int n = 0; n < kMembers; ++n) {
    // Only one member at a time leaves its rank.
    const int owner = n == kMembers - 1 ? 1 : n % world_size();
    batch.push_back({Layout::split({5, 6}, {1, 1}, {n == kMembers - 1 ? 0 : owner}),
                     Layout::split({5, 6}, {1, 1}, {owner})});
  }
  const Plan<double> plan = context.plan<double>(batch);
  for (const Order last : {Order::row_major, Order::column_major, Order::row_major}) {
    std::vector<Matrix<double>> sources;
    std::vector<Matrix<double>> targets;
    for (int n = 0; n < kMembers; ++n) {
      const Order order = n == kMembers - 1 ? last : Order::column_major;
      sources.emplace_back(batch[n].source, world_rank(), order)
          .for_each([](Index row, Index col, double& x) { x = number(row, col); });
      targets.emplace_back(batch[n].target, world_rank(), order);
    }
    mpi_calls().last_sent = nullptr;
    plan.execute(sources, targets);
    EXPECT_EQ(mpi_calls().last_sent, world_rank() == 0 ? sources.back().data().data() : nullptr);
    for (const Matrix<double>& target : targets) EXPECT_EQ(count_wrong(target), 0);
  }
}

/// Targets are cut from one array, and mostly interleave.
TEST(Batch, ManyTargetsAreRefusedOnlyIfTheyShareAnElement) {
  Context context(MPI_COMM_SELF);
  Random random(3);
  std::vector<double> memory(40'000);
  const std::vector<double> ones(100, 1);
  std::array<int, 2> outcomes = {};
  for (int round = 0; round < 400; ++round) {
    const Index fields = random.between(10, 60);
    const Index row = random.between(1, 3);
    const Index period = fields * row + random.between(0, 2);
    const std::vector<int> places = random.permutation(static_cast<int>(fields));
    std::vector<Transform> batch;
    std::vector<View<const double>> sources;
    std::vector<View<double>> targets;
    std::multiset<Index> written;
    for (const int place : places) {
      const Shape shape = {row, random.between(1, 9)};
      const Index step =
          random.chance(1) ? period + 1 : random.one_of({period, period, -period, 2 * period});
      const Index first =
          20'000 + place * row + period * random.between(-3, 3) + (random.chance(3) ? 1 : 0);
      const Layout layout = Layout::split(shape, {1, 1});
      batch.push_back({layout, layout});
      sources.emplace_back(layout, 0, ones.data());
      targets.emplace_back(layout, 0, &memory[first], Strides{1, step});
      for (Index n = 0; n < shape[0] * shape[1]; ++n)
        written.insert(first + n % row + n / row * step);
    }
    const bool overlaps = std::ranges::adjacent_find(written) != written.end();
    ++outcomes[overlaps ? 1 : 0];
    const auto execute = [&] { context.plan<double>(batch).execute(sources, targets); };
    if (overlaps) {
      EXPECT_THAT(execute, testing::ThrowsMessage<Error>(testing::HasSubstr("overlap in memory")))
          << round;
    } else {
      EXPECT_NO_THROW(execute()) << round;
    }
  }
  EXPECT_GT(std::ranges::min(outcomes), 80);
}

}  // namespace
}  // namespace relayout::test
