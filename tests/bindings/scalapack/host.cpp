// A ScaLAPACK program, with or without OpenMP, that tells what a preloaded library did to it.
//
//   host team SIZE [single]   prints the threads that a large call starts, and then how many of the
//                             program's own lose their threadprivate data to another
//   host cores                prints the processors that OpenMP sees
//   host memory               prints "ok" if MPI still has its shared memory after many calls

#include <filesystem>
#include <string>

#include "tests/bindings/scalapack/matrices.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace {

using namespace relayout::test;

long count_threads() {
  return std::distance(std::filesystem::directory_iterator("/proc/self/task"), {});
}

void transpose_and_check(int context) {
  Matrix<double> a(context, 1000, 1000, 32);
  Matrix<double> c(context, 1000, 1000, 32);
  a.numbered(false);
  transpose(a, c);
  require(c.numbered(true, true), "the transpose is right");
}

#ifdef _OPENMP
int mine = 0;
#pragma omp threadprivate(mine)

int count_losses(int context) {
  int lost = 0;
#pragma omp parallel
  mine = 100 + omp_get_thread_num();
  transpose_and_check(context);
#pragma omp parallel
#pragma omp master
  transpose_and_check(context);
#pragma omp parallel reduction(+ : lost)
  lost += mine == 100 + omp_get_thread_num() ? 0 : 1;
  return lost;
}
#endif

void team([[maybe_unused]] int size) {
  const int context = new_grid(1, 1);
  int lost = 0;
#ifdef _OPENMP
  omp_set_dynamic(0);
  omp_set_num_threads(size);
#endif
  const long before = count_threads();
  transpose_and_check(context);
  const long started = count_threads() - before;
#ifdef _OPENMP
  lost = count_losses(context);
  omp_set_num_threads(size + 1);
  lost += count_losses(context);
#endif
  std::printf("%ld %d\n", started, lost);
}

void memory() {
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const int context = new_grid(1, ranks);
  Matrix<double> a(new_grid(ranks, 1), 1000, 1000, 8);
  Matrix<double> b(context, 1000, 1000, 8);
  a.numbered(false);
  for (int n = 0; n < 12; ++n) copy(a, b, context);
  require(b.numbered(true), "the copy is right");
  std::vector<char> out(ranks << 15);
  std::vector<char> in(out.size());
  for (int n = 0; n < 40; ++n) {
    const int bytes = 64 << n / 4;
    MPI_Alltoall(out.data(), bytes, MPI_BYTE, in.data(), bytes, MPI_BYTE, MPI_COMM_WORLD);
  }
  if (rank == 0) std::puts("ok");
}

}  // namespace

int main(int argc, char** argv) try {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, argc > 3 ? MPI_THREAD_SINGLE : MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const std::string what = argv[1];
  if (what == "team") team(std::stoi(argv[2]));
  if (what == "memory") memory();
#ifdef _OPENMP
  if (what == "cores") std::printf("%d\n", omp_get_num_procs());
#endif
  MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
