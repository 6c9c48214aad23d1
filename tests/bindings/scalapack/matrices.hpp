#pragma once

#include <mpi.h>
#include <relayout/scalapack.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <numeric>
#include <vector>

#include "tests/bindings/scalapack/blacs.hpp"

// Grids and numbered matrices for whole programs that call ScaLAPACK.

// NOLINTBEGIN(readability-identifier-naming)
extern "C" void pdgemr2d_ RELAYOUT_GEMR2D_PARAMETERS(double);
extern "C" void pigemr2d_ RELAYOUT_GEMR2D_PARAMETERS(int);
extern "C" void pdtran_ RELAYOUT_TRAN_PARAMETERS(double);
extern "C" void pdgeadd_ RELAYOUT_GEADD_PARAMETERS(double);
// NOLINTEND(readability-identifier-naming)

namespace relayout::test {

constexpr int kOne = 1;
inline int rank = 0;

inline void require(bool condition, const char* what) {
  if (condition) return;
  std::fprintf(stderr, "rank %d failed: %s\n", rank, what);
  MPI_Abort(MPI_COMM_WORLD, 3);
}

inline int new_grid(int rows, int cols, bool swapped = false) {
  std::vector<int> map(static_cast<size_t>(rows) * cols);
  std::iota(map.begin(), map.end(), 0);
  if (swapped) std::reverse(map.begin(), map.end());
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

inline void copy(const Matrix<double>& a, Matrix<double>& b, int context) {
  pdgemr2d_(&a.descriptor[2], &a.descriptor[3], a.data, &kOne, &kOne, a.descriptor.data(), b.data,
            &kOne, &kOne, b.descriptor.data(), &context);
}

inline void transpose(const Matrix<double>& a, Matrix<double>& c) {
  const double alpha = 1;
  const double beta = 0;
  pdtran_(&c.descriptor[2], &c.descriptor[3], &alpha, a.data, &kOne, &kOne, a.descriptor.data(),
          &beta, c.data, &kOne, &kOne, c.descriptor.data());
}

inline void copy_and_check(int context, int times = 1) {
  Matrix<double> a(context, 12, 12, 2);
  Matrix<double> b(context, 12, 12, 3);
  a.numbered(false);
  for (int n = 0; n < times; ++n) copy(a, b, context);
  require(b.numbered(true), "the copy is right");
}

}  // namespace relayout::test
