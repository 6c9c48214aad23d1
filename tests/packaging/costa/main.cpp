// Transposes one matrix by COSTA's two interfaces, in C++14, on 2 ranks.

#include <costa/pxtran/prefixed_pxtran.h>

#include <array>
#include <costa/grid2grid/ranks_reordering.hpp>
#include <costa/grid2grid/transformer.hpp>
#include <costa/layout.hpp>

#include "../../bindings/scalapack/blacs.hpp"

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  int rank = 0;
  int context = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  Cblacs_get(0, 0, &context);
  Cblacs_gridinit(&context, "R", 2, 1);
  std::array<double, 8> b = {};
  std::array<double, 8> a = {};
  auto from =
      costa::block_cyclic_layout(4, 4, 1, 1, 1, 1, 4, 4, 2, 1, 'R', 0, 0, b.data(), 2, 'C', rank);
  auto to =
      costa::block_cyclic_layout(4, 4, 1, 1, 1, 1, 4, 4, 2, 1, 'R', 0, 0, a.data(), 2, 'C', rank);
  from.initialize([](int row, int col) { return 10 * row + col; });
  costa::transform(from, to, 'T', 1.0, 0.0, MPI_COMM_WORLD);

  const std::array<int, 9> descriptor = {1, context, 4, 4, 1, 1, 0, 0, 2};
  const int one = 1;
  const int four = 4;
  const double unit = 1;
  costa_pdtran(&four, &four, &unit, b.data(), &one, &one, descriptor.data(), &unit, a.data(), &one,
               &one, descriptor.data());
  const bool right = to.validate([](int row, int col) { return 2 * (10 * col + row); });
  MPI_Finalize();
  return right && a[2] == 20 * 1 + 2 * rank ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
