// The steps of docs/porting.md in C++. porting.c has the same exchanges by hand too.

#include <iostream>
#include <relayout/relayout.hpp>

using namespace relayout;

namespace {

constexpr Index kNx = 10;
constexpr Index kNy = 7;

void by_relayout(const double* a, double* b, double* u, int rank, int ranks) {
  const auto edge = [&](Index length, int part) { return length * part / ranks; };

  Context context(MPI_COMM_WORLD);
  const Layout by_x =
      context.layout({kNx, kNy}, {{{edge(kNx, rank), 0}, {edge(kNx, rank + 1), kNy}}});
  const Layout by_y =
      context.layout({kNy, kNx}, {{{edge(kNy, rank), 0}, {edge(kNy, rank + 1), kNx}}});

  auto transpose = context.plan<double>({by_x, by_y, Op::transpose});

  const View<const double> from(by_x, rank, a, 0, Order::row_major);
  const View<double> to(by_y, rank, b, 0, Order::row_major);
  transpose.execute(from, to);

  const Layout halo = by_x.with_halo({1, 0}, {true, false});
  auto fill = context.plan<double>({halo, halo});
  const View<double> field(halo, rank, u, 0, Order::row_major);
  fill.execute(field, field);
}

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const Index x = kNx * rank / ranks;
  std::vector<Index> values((kNx + 2) * kNy);
  for (Index n = 0; n < kNx * kNy; ++n) values[kNy + n] = x * kNy + n;
  std::vector<double> u(values.begin(), values.end());
  std::vector<double> b(kNx * kNy);
  by_relayout(&u[kNy], b.data(), u.data(), rank, ranks);
  const bool is_right = static_cast<Index>(b[kNx - 1]) == (kNx - 1) * kNy + kNy * rank / ranks &&
                        static_cast<Index>(u[0]) == (x + kNx - 1) % kNx * kNy;
  MPI_Finalize();
  return is_right ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return MPI_Abort(MPI_COMM_WORLD, 1);
}
