// Released spellings that the growth of the API could have broken.

#include "tests/runtime/local_matrix.hpp"

namespace relayout::test {
namespace {

TEST(Released, StructuresComeApartIntoTheirReleasedFields) {
  Context context(MPI_COMM_WORLD);
  const Layout layout = Layout::block_cyclic({4, 6}, {2, 2}, {1, 1});
  const Transform transform = {layout, layout, Op::conjugate};
  const auto& [source, target, op, triangle] = transform;
  EXPECT_EQ(op, Op::conjugate);
  const auto [kind, bytes] = ElementType::of<double>();
  EXPECT_EQ(bytes, 8);
  PlanOptions options = Relabel::greedy;
  auto& [relabel, topology, profile, hosts, cost] = options;
  hosts.emplace_back("a");
  EXPECT_EQ(relabel, Relabel::greedy);
  EXPECT_EQ(options.hosts.size(), 1);
  const Plan<double> plan = context.plan<double>(transform, {Relabel::optimal});
  const auto& [relabeling, total, before, after, cost_before, cost_after] = plan.summary();
  EXPECT_EQ(total, 4 * 6 * 8);
  const auto [calls, plans, executions, messages, sent, shared] = context.statistics();
  EXPECT_EQ(plans, 1);
  EXPECT_EQ(plan.summary(), find_relabeling({&transform, 1}, world_size(), 8, Relabel::optimal));
}

TEST(Released, BracesKeepTheirMeaning) {
  EXPECT_EQ(Layout::block_cyclic({}, {1, 1}, {2}).shape(), (Shape{0, 0}));
  EXPECT_EQ(Layout::block_cyclic({4, 4}, {1, 1}, {2}).rank_count(), 2);
  EXPECT_EQ(Layout::block_cyclic({4, 4}, {1, 1}, {2, 2}, {1, 0}).owner(0, 0), 2);
  EXPECT_EQ(Layout::block_cyclic({4, 4}, {1, 1}, {2, 2, Order::column_major}).owner(0, 1), 2);
  const Layout vector = Layout::block_cyclic({9}, {2}, {3});
  EXPECT_EQ(vector.shape(), Shape{9});
  EXPECT_EQ(vector.local_size(1), (Extent{3, 1}));
  EXPECT_EQ(vector.submatrix({3, 0}, {4, 1}).owner(1, 0), 2);
}

}  // namespace
}  // namespace relayout::test
