// Views of the program's own arrays, a batch, and a request, on 4 ranks.

#include <cstdio>
#include <relayout/relayout.hpp>

int main(int argc, char** argv) try {
  using namespace relayout;
  MPI_Init(&argc, &argv);
  Context context(MPI_COMM_WORLD, {.workspace_bytes = 8 << 20});
  const int rank = context.rank();
  const auto from = Layout::block_cyclic({300, 300}, {32, 32}, {2, 2});
  const auto to = Layout::block_cyclic({300, 300}, {50, 50}, {4, 1});

  // One local array, stored by rows with some padding.
  const Shape local = from.local_shape(rank);
  std::vector<float> memory(local[0] * (local[1] + 3), 1.0F);
  const View<float> b(from, rank, memory.data(), local[1] + 3, Order::row_major);

  // Two transforms in one round of communication, under one relabeling.
  auto plan = context.plan<float>({{from, to}, {from, to, Op::transpose, Triangle::upper()}},
                                  {.relabel = Relabel::optimal});
  Array<float> copy(plan.target(0), rank);
  Array<float> upper(plan.target(1), rank);
  plan.execute({b, b}, {copy, upper}, {1.0F, 3.0F});

  // The same again, while the rank does something else.
  auto compute_a_little = [steps = 0]() mutable { return ++steps < 100; };
  Request request = plan.start({b, b}, {copy, upper}, {1.0F, 3.0F});
  while (compute_a_little()) request.test();
  request.wait();

  Index wrong = 0;
  upper.for_each_index([&](const Shape& at, float x) { wrong += x != (at[1] >= at[0] ? 3 : 0); });
  MPI_Finalize();
  return wrong == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
