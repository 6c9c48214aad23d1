// The program of docs/tutorial.md, for 4 ranks.

#include <iostream>
#include <numeric>
#include <relayout/relayout.hpp>

int main(int argc, char** argv) {
  using namespace relayout;
  MPI_Init(&argc, &argv);
  Context context(MPI_COMM_WORLD);
  std::vector<double> whole(64);
  std::iota(whole.begin(), whole.end(), 0);

  const auto rows = Layout::split({8, 8}, {4, 1});
  const Array<double> mine = context.scatter(whole, rows, {.order = Order::row_major});

  const auto squares = Layout::split({8, 8}, {2, 2}, {0, 2, 1, 3});
  bool right = true;
  context.reshard(mine, squares).for_each_index([&](const Shape& at, double x) {
    right = right && x == whole[8 * at[0] + at[1]];
  });

  auto plan = context.plan<double>({rows, squares}, {.relabel = Relabel::optimal});
  Array<double> square(plan.target(), context.rank());  // or a View of your own memory
  plan.execute(mine, square, 2.0);

  const Array<double> doubled = context.gather(square, {.order = Order::row_major});
  if (context.rank() == 0) {
    for (int n = 0; n < 64; ++n) right = right && doubled.data()[n] == 2 * whole[n];
    const Summary& found = plan.summary();
    std::cout << "bytes: " << found.remote_bytes_before << " -> " << found.remote_bytes_after
              << "\nfrom the daemon: " << found.from_daemon << " cached: " << found.cached << '\n';
  }
  MPI_Finalize();
  return right ? 0 : 1;
}
