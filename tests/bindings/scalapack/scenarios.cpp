// A program linked with the drop-in ahead of ScaLAPACK. Each scenario is a whole life of a process
// on 2 ranks, and prints "ok" if all went well.

#include <malloc.h>
#include <mpi.h>
#include <relayout/scalapack.h>
#include <sys/mman.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>
#include <vector>

#include "tests/bindings/scalapack/blacs.hpp"
#include "tests/support/allocations.hpp"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" void pdgemr2d_ RELAYOUT_GEMR2D_PARAMETERS(double);
extern "C" void pigemr2d_ RELAYOUT_GEMR2D_PARAMETERS(int);
extern "C" void pdtran_ RELAYOUT_TRAN_PARAMETERS(double);
// NOLINTEND(readability-identifier-naming)

namespace {

constexpr int kOne = 1;
int rank = 0;
int argument = 0;

void require(bool condition, const char* what) {
  if (condition) return;
  std::fprintf(stderr, "rank %d failed: %s\n", rank, what);
  MPI_Abort(MPI_COMM_WORLD, 3);
}

int new_grid(int rows, int cols, bool swapped = false) {
  std::array map = {swapped ? 1 : 0, swapped ? 0 : 1};
  int context = 0;
  Cblacs_get(0, 0, &context);
  Cblacs_gridmap(&context, map.data(), rows, rows, cols);
  return context;
}

template <class T>
struct Matrix {
  Matrix(int context, int m, int n, int block, int leading_dimension = 0) : block_size(block) {
    Cblacs_gridinfo(context, shape.data(), &shape[1], place.data(), &place[1]);
    const int zero = 0;
    local = {numroc_(&m, &block, place.data(), &zero, shape.data()),
             numroc_(&n, &block, &place[1], &zero, &shape[1])};
    descriptor = {
        1, context, m,
        n, block,   block,
        0, 0,       leading_dimension > 0 ? leading_dimension : std::max<int>(local[0], 1)};
    bytes = sizeof(T) * descriptor[8] * local[1] + 1;
    data = static_cast<T*>(mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                                MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  }
  Matrix(const Matrix&) = delete;
  ~Matrix() { munmap(data, bytes); }

  long global(int d, long index) const {
    return (index / block_size * shape[d] + place[d]) * block_size + index % block_size;
  }

  /// With `check`, compares each element with its number, and otherwise sets it.
  bool numbered(bool check, bool transposed = false) {
    bool right = true;
    for (long j = 0; j < local[1]; ++j) {
      const long col = global(1, j);
      for (long i = 0; i < local[0]; ++i) {
        const auto value =
            static_cast<T>(transposed ? col * 3 + global(0, i) * 7 : global(0, i) * 3 + col * 7);
        if (!check) data[j * descriptor[8] + i] = value;
        right = right && data[j * descriptor[8] + i] == value;
      }
    }
    return right;
  }

  int block_size;
  std::array<int, 2> shape = {};
  std::array<int, 2> place = {};
  std::array<int, 2> local = {};
  std::array<int, 9> descriptor = {};
  size_t bytes;
  T* data;
};

void copy(const Matrix<double>& a, Matrix<double>& b, int context) {
  pdgemr2d_(&a.descriptor[2], &a.descriptor[3], a.data, &kOne, &kOne, a.descriptor.data(), b.data,
            &kOne, &kOne, b.descriptor.data(), &context);
}

void transpose(const Matrix<double>& a, Matrix<double>& c) {
  const double alpha = 1;
  const double beta = 0;
  pdtran_(&c.descriptor[2], &c.descriptor[3], &alpha, a.data, &kOne, &kOne, a.descriptor.data(),
          &beta, c.data, &kOne, &kOne, c.descriptor.data());
}

void copy_and_check(int context, int times = 1) {
  Matrix<double> a(context, 12, 12, 2);
  Matrix<double> b(context, 12, 12, 3);
  a.numbered(false);
  for (int n = 0; n < times; ++n) copy(a, b, context);
  require(b.numbered(true), "the copy is right");
}

/// The context number is the same each time, and the grid is not. MPI would run out of
/// communicators if one leaked a round.
void churn() {
  size_t settled = 0;
  for (int round = 0; round < argument; ++round) {
    const int context = new_grid(1 + round % 2, 2 - round % 2, round % 3 == 0);
    copy_and_check(context, round % 100 == 0 ? 10 : 1);
    Cblacs_gridexit(context);
    if (round == argument / 10) settled = mallinfo2().uordblks;
  }
  require(mallinfo2().uordblks < settled + argument / 2 + 65536, "memory is flat");
}

void free_in_different_orders() {
  const std::array contexts = {new_grid(2, 1), new_grid(1, 2)};
  for (const int context : contexts) copy_and_check(context, 10);
  Cblacs_gridexit(contexts[rank]);
  Cblacs_gridexit(contexts[1 - rank]);
  copy_and_check(new_grid(2, 1, true));
}

void repeat_without_allocating() {
  const int context = new_grid(2, 1);
  Matrix<double> a(context, 200, 200, 32);
  Matrix<double> b(context, 200, 200, 128);
  a.numbered(false);
  std::int64_t before = 0;
  for (int round = 0; round < 20; ++round) {
    if (round == 10) before = relayout::test::allocations();
    copy(a, b, context);
    transpose(a, b);
  }
  require(before > 0 && relayout::test::allocations() == before, "nothing is allocated");
  require(b.numbered(true, true), "the transpose is right");
}

void many_sizes() {
  const int context = new_grid(2, 1);
  size_t settled = 0;
  for (int size = 1; size <= 3000; ++size) {
    Matrix<double> a(context, size, 2, 2);
    Matrix<double> b(context, size, 2, 3);
    copy(a, b, context);
    if (size == 1000) settled = mallinfo2().uordblks;
  }
  require(mallinfo2().uordblks < settled + (1 << 20), "remembered plans are bounded");
}

void transpose_in_place() {
  Matrix<double> a(new_grid(2, 1), 300, 300, 7);
  a.numbered(false);
  transpose(a, a);
  require(a.numbered(true, true), "the transpose is right");
}

void large() {
  const int context = new_grid(2, 1);
  {
    Matrix<double> a(context, 40, 40, 3, 1 << 27);
    Matrix<double> b(context, 40, 40, 5, 1 << 27);
    a.numbered(false);
    transpose(a, b);
    require(b.numbered(true, true), "offsets pass 2^31");
  }
  // A dimension above 10^8, from blocks of one element, into a local part above 2 GiB.
  const int m = 110'000'000;
  const int n = 5;
  Matrix<int> a(context, m, n, 1);
  Matrix<int> b(context, m, n, m);
  a.numbered(false);
  pigemr2d_(&m, &n, a.data, &kOne, &kOne, a.descriptor.data(), b.data, &kOne, &kOne,
            b.descriptor.data(), &context);
  require(b.numbered(true), "the long copy is right");
}

/// Rank 1 spoils the entry `argument` of a descriptor.
void bad_copy() {
  const int context = new_grid(2, 1);
  const Matrix<double> a(context, 12, 12, 2);
  Matrix<double> b(context, 12, 12, 3);
  if (rank == 1) b.descriptor[argument] = argument == 1 ? -1 : argument == 5 ? 4 : 2;
  copy(a, b, context);
}

void bad_transpose() {
  const int context = new_grid(2, 1);
  const Matrix<double> a(context, 12, 12, 2);
  Matrix<double> c(context, 12, 12, 3);
  if (rank == 1) c.descriptor[8] = 2;
  transpose(a, c);
}

}  // namespace

int main(int argc, char** argv) {
  const std::map<std::string, void (*)()> scenarios = {
      {"churn", churn},
      {"orders", free_in_different_orders},
      {"repeat", repeat_without_allocating},
      {"sizes", many_sizes},
      {"in-place", transpose_in_place},
      {"large", large},
      {"bad-copy", bad_copy},
      {"bad-transpose", bad_transpose},
      {"finalize", [] { copy_and_check(new_grid(2, 1), 10); }},
      {"blacs-exit", [] { copy_and_check(new_grid(2, 1), 10); }}};
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  argument = argc > 2 ? std::atoi(argv[2]) : 0;
  scenarios.at(argv[1])();
  MPI_Barrier(MPI_COMM_WORLD);
  if (std::string(argv[1]) == "blacs-exit") {
    Cblacs_exit(0);
  } else {
    MPI_Finalize();
  }
  if (rank == 0) std::puts("ok");
}
