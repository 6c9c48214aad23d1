// Times C = transpose(A) * B by pdgemm, for tall and skinny A and B, as a line of JSON. product.py
// runs it with a COSMA preloaded, whose redistributions are then timed too.
//
//   bench_product ROWS COLUMNS BLOCK GRID_ROWS

#include <dlfcn.h>

#include <cstdio>

#include "bench/timing.hpp"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" void Cblacs_get(int, int, int*);
extern "C" void Cblacs_gridinit(int*, const char*, int, int);
extern "C" void pdgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
                        const double*, const int*, const int*, const int*, const double*,
                        const int*, const int*, const int*, const double*, double*, const int*,
                        const int*, const int*);
// NOLINTEND(readability-identifier-naming)

namespace {
double multiplying = 0;
}

// COSMA's product in its own layouts, with Open MPI. All else in its pdgemm is redistribution.
#define COSMA_MULTIPLY \
  "_ZN5cosma8multiplyIdEEvRNS_11CosmaMatrixIT_EES4_S4_RKNS_8StrategyEP19ompi_communicator_tS2_S2_"
__attribute__((visibility("default"))) void timed_multiply(void* a, void* b, void* c,
                                                           void* strategy, MPI_Comm ranks,
                                                           double alpha,
                                                           double beta) asm(COSMA_MULTIPLY);
void timed_multiply(void* a, void* b, void* c, void* strategy, MPI_Comm ranks, double alpha,
                    double beta) {
  const auto theirs = reinterpret_cast<decltype(&timed_multiply)>(dlsym(RTLD_NEXT, COSMA_MULTIPLY));
  multiplying = relayout::bench::seconds([&] { theirs(a, b, c, strategy, ranks, alpha, beta); });
}

namespace relayout::bench {
namespace {

void run(int rows, int cols, int block, int grid_rows) {
  const Context world(MPI_COMM_WORLD);
  const std::vector grid = {grid_rows, world.size() / grid_rows};
  int context = 0;
  Cblacs_get(0, 0, &context);
  Cblacs_gridinit(&context, "R", grid[0], grid[1]);
  const auto matrix = [&](int height) {
    return Array<double>(Layout::block_cyclic({height, cols}, {block, block}, grid), world.rank());
  };
  const auto descriptor = [&](const Array<double>& of) {
    return std::array{
        1,    context, static_cast<int>(of.layout().extent(0)),
        cols, block,   block,
        0,    0,       std::max(1, static_cast<int>(of.layout().local_shape(world.rank())[0]))};
  };
  Array<double> a = matrix(rows);
  Array<double> b = matrix(rows);
  Array<double> c = matrix(cols);
  double weight = 0;
  for (int row = 0; row < rows; ++row) weight += row % 7 * (row % 5);
  a.for_each_index(
      [](const Shape& at, double& x) { x = static_cast<double>(at[0] % 7 * (at[1] + 1)); });

  std::array<std::vector<double>, 2> times;
  Index wrong = 0;
  for (int round = 0; round < 6; ++round) {
    b.for_each_index(
        [&](const Shape& at, double& x) { x = static_cast<double>(at[0] % 5 * (at[1] + round)); });
    const int first = 1;
    const std::array scalars = {1.0, 0.0};
    times[0].push_back(seconds([&] {
      pdgemm_("T", "N", &cols, &cols, &rows, scalars.data(), a.data().data(), &first, &first,
              descriptor(a).data(), b.data().data(), &first, &first, descriptor(b).data(),
              &scalars[1], c.data().data(), &first, &first, descriptor(c).data());
    }));
    times[1].push_back(multiplying > 0 ? times[0].back() - multiplying : 0);
    c.for_each_index([&](const Shape& at, double x) {
      wrong += x == weight * static_cast<double>((at[0] + 1) * (at[1] + round)) ? 0 : 1;
    });
  }
  wrong = sum_over_ranks(wrong);
  if (world.rank() != 0) return;
  std::printf(R"({"product": %g, "redistribution": %g, "wrong": %ld})"
              "\n",
              median({times[0].begin() + 1, times[0].end()}),
              median({times[1].begin() + 1, times[1].end()}), wrong);
}

}  // namespace
}  // namespace relayout::bench

int main(int argc, char** argv) try {
  if (argc != 5) return 2;
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &provided);
  relayout::bench::run(std::stoi(argv[1]), std::stoi(argv[2]), std::stoi(argv[3]),
                       std::stoi(argv[4]));
  MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
