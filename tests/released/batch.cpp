// Views of the program's own arrays, a batch, and the one-call form, on 4 ranks.

#include <relayout/relayout.hpp>

int main(int argc, char** argv) {
  using namespace relayout;
  MPI_Init(&argc, &argv);
  ContextOptions options;
  options.workspace_bytes = 8 << 20;
  Context context(MPI_COMM_WORLD, options);
  const int rank = context.rank();
  const auto from = Layout::block_cyclic({300, 300}, {32, 32}, {2, 2});
  const auto to = Layout::block_cyclic({300, 300}, {50, 50}, {4, 1});

  // One local array, stored by rows with some padding.
  const Extent local = from.local_size(rank);
  std::vector<float> memory(local.rows * (local.cols + 3), 1.0F);
  const View<float> b(from, rank, memory.data(), local.cols + 3, Order::row_major);

  // Two transforms in one round of communication, under one relabeling.
  auto plan = context.plan<float>({{from, to}, {from, to, Op::transpose, Triangle::upper()}},
                                  Relabel::optimal);
  Matrix<float> copy(plan.target(0), rank);
  Matrix<float> upper(plan.target(1), rank);
  plan.execute({{b, copy}, {3.0F, b, 0.0F, upper}});

  // The same again, while the rank does something else.
  auto compute_a_little = [steps = 0]() mutable { return ++steps < 100; };
  Request request = plan.start({{b, copy}, {3.0F, b, 0.0F, upper}});
  while (compute_a_little()) request.test();
  request.wait();

  // Again, without the reduction in which the ranks check on one another.
  plan.execute_unchecked({{b, copy}, {3.0F, b, 0.0F, upper}});

  // One call, which plans or finds the plan: b = upper + 0.5 * b.
  context.transform(Op::identity, 1.0F, upper, 0.5F, b);

  Index wrong = 0;
  b.for_each([&](Index row, Index col, float x) { wrong += x != (col >= row ? 3.5F : 0.5F); });
  MPI_Finalize();
  return wrong == 0 ? 0 : 1;
}
