// The examples in the public headers' comments, word for word, for 4 ranks.

#include <gtest/gtest.h>

#include <relayout/relayout.hpp>

namespace {

using namespace relayout;

TEST(Comments, Layout) {
  // 0 0 1 1 0
  // 0 0 1 1 0
  // 2 2 3 3 2
  auto layout = Layout::block_cyclic({3, 5}, {2, 2}, {2, 2});
  EXPECT_EQ(layout.owner({1, 2}), 1);
  EXPECT_EQ(layout.owner({2, 4}), 2);
}

TEST(Comments, ContextAndRequest) {
  const Layout from = Layout::split({8, 4}, {4, 1});
  const Layout to = Layout::split({4, 8}, {2, 2});
  Array<double> b(from, Context(MPI_COMM_WORLD).rank());
  b.for_each_index([](const Shape& at, double& x) { x = static_cast<double>(at[0]); });

  relayout::Context context(MPI_COMM_WORLD);
  auto plan = context.plan<double>({from, to, Op::transpose}, {.relabel = Relabel::optimal});
  relayout::Array<double> a(plan.target(), context.rank());
  plan.execute(b, a);
  a.for_each_index([](const Shape& at, double& x) { EXPECT_EQ(std::exchange(x, -1), at[1]); });

  auto compute_a_little = [steps = 3]() mutable { return steps-- > 0; };
  relayout::Request request = plan.start(b, a);
  while (compute_a_little()) request.test();
  request.wait();
  a.for_each_index([](const Shape& at, double x) { EXPECT_EQ(x, at[1]); });
}

TEST(Comments, ListsAndFiles) {
  Context context(MPI_COMM_WORLD);
  std::vector<Index> my_cells;
  for (Index cell = context.rank(); cell < 400; cell += context.size()) my_cells.push_back(cell);
  Layout cells = context.layout({400, 60}, {.indices = my_cells});
  const Array<double> density(cells, context.rank());
  const Array<float> energy(cells, context.rank());

  relayout::ArrayFile file = context.open("state.h5", "w");
  file.save(density, {.name = "fields/density"});
  file.save(energy, {.name = "fields/energy"});
  file.close();
  EXPECT_EQ(context.read_header("state.h5", "fields/energy").shape, (Shape{400, 60}));
}

}  // namespace
