// heat.py in C++. Each of the four programs goes on from the file of any other.
//
//     mpirun -np 4 ./heat state.h5 30

#include <filesystem>
#include <iostream>
#include <relayout/relayout.hpp>

using namespace relayout;

namespace {

constexpr Index kRows = 90;
constexpr Index kCols = 70;

double beginning(Index i, Index j) { return static_cast<double>((i * 37 + j * 11) % 101) / 7; }

/// `u` is by rows, and `shape` includes its rim.
void step(std::span<double> u, const Shape& shape) {
  const std::vector<double> old(u.begin(), u.end());
  const Index row = shape[1];
  for (Index i = 1; i + 1 < shape[0]; ++i) {
    for (Index n = i * row + 1; n + 1 < (i + 1) * row; ++n)
      u[n] = old[n] / 2 + ((old[n - row] + old[n + row]) + (old[n - 1] + old[n + 1])) / 8;
  }
}

std::vector<double> serial(Index steps) {
  std::vector<double> u(kRows * kCols);
  for (Index n = 0; n < kRows * kCols; ++n) u[n] = beginning(n / kCols, n % kCols);
  for (; steps > 0; --steps) {
    const auto old = [u](Index i, Index j) {
      return u[(i + kRows) % kRows * kCols + (j + kCols) % kCols];
    };
    for (Index n = 0; n < kRows * kCols; ++n) {
      const Index i = n / kCols;
      const Index j = n % kCols;
      u[n] =
          old(i, j) / 2 + ((old(i - 1, j) + old(i + 1, j)) + (old(i, j - 1) + old(i, j + 1))) / 8;
    }
  }
  return u;
}

bool run(const std::string& path, int steps) {
  Context context(MPI_COMM_WORLD);
  int is_restart = std::filesystem::exists(path) ? 1 : 0;
  MPI_Bcast(&is_restart, 1, MPI_INT, 0, MPI_COMM_WORLD);

  std::vector<int> grid(2);
  MPI_Dims_create(context.size(), 2, grid.data());
  const Layout halo = Layout::split({kRows, kCols}, grid).with_halo({1}, {true});
  auto fill = context.plan<double>({halo, halo}, {.checked = false});
  Array<double> u(halo, context.rank(), Order::row_major);

  const Layout counter = Layout::split({1}, {1}).replicated(std::vector(context.size(), 0));
  Array<Index> done(counter, context.rank());
  if (is_restart != 0) {
    ArrayFile file = context.open(path, "r");
    file.load(u, {.name = "temperature"});
    file.load(done, {.name = "step"});
  } else {
    u.for_each_index([](const Shape& at, double& x) { x = beginning(at[0], at[1]); });
  }

  for (int n = 0; n < steps; ++n, ++done.data()[0]) {
    fill.execute(u, u);
    step(u.data(), halo.local_shape(context.rank()));
  }

  ArrayFile file = context.open(path, "w");
  file.save(u, {.name = "temperature"});
  file.save(done, {.name = "step"});
  file.close();

  const Array<double> whole = context.gather(u, {.order = Order::row_major});
  if (context.rank() > 0) return true;
  const bool is_right = std::ranges::equal(whole.data(), serial(done.data()[0]));
  std::cout << "after " << done.data()[0]
            << " steps, the same bits as on one rank: " << (is_right ? "yes" : "no") << '\n';
  return is_right;
}

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  const bool is_right = argc == 3 && run(argv[1], std::stoi(argv[2]));
  MPI_Finalize();
  return is_right ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return MPI_Abort(MPI_COMM_WORLD, 1);
}
