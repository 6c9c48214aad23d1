/* A program for any ScaLAPACK, with integers of either width, on 4 ranks. It checks each routine by
 * index arithmetic, and prints "ok". With an argument it also uses indices past 2^32. */

#include <math.h>
#include <mpi.h>
#include <relayout/scalapack.h>
#include <stdio.h>
#include <stdlib.h>

/* NOLINTBEGIN(readability-identifier-naming) */
typedef relayout_int Int;
void blacs_get_(const Int*, const Int*, Int*);
void blacs_gridinit_(Int*, const char*, const Int*, const Int*);
void blacs_gridinfo_(const Int*, Int*, Int*, Int*, Int*);
void pdgemr2d_ RELAYOUT_GEMR2D_PARAMETERS(double);
void pigemr2d_ RELAYOUT_GEMR2D_PARAMETERS(Int);
void pdtrmr2d_ RELAYOUT_TRMR2D_PARAMETERS(double);
void Cpdgemr2d RELAYOUT_C_GEMR2D_PARAMETERS(double);
void pdtran_ RELAYOUT_TRAN_PARAMETERS(double);
void pdgeadd_ RELAYOUT_GEADD_PARAMETERS(double);
void pdsyev_(const char*, const char*, const Int*, double*, const Int*, const Int*, const Int*,
             double*, double*, const Int*, const Int*, const Int*, double*, const Int*, Int*,
             size_t, size_t);
/* NOLINTEND(readability-identifier-naming) */

enum { kSize = 48, kLocal = kSize / 2, kCells = kLocal * kLocal };
static const Int kN = kSize, kOne = 1;

typedef struct {
  Int descriptor[9];
  Int row, col;
  double data[kCells];
} Matrix;

static void require(int condition, const char* what) {
  if (condition) return;
  fprintf(stderr, "wrong: %s\n", what);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static Matrix make(const char* order, Int block) {
  const Int zero = 0, none = -1, two = 2;
  Matrix matrix = {{1, 0, kSize, kSize, block, block, 0, 0, kLocal}, 0, 0, {0}};
  Int ignored = 0;
  blacs_get_(&none, &zero, &matrix.descriptor[1]);
  blacs_gridinit_(&matrix.descriptor[1], order, &two, &two);
  blacs_gridinfo_(&matrix.descriptor[1], &ignored, &ignored, &matrix.row, &matrix.col);
  return matrix;
}

typedef double Value(Int row, Int col);
static double number(Int row, Int col) { return (double)(100 * row + col); }
static double turned(Int row, Int col) { return number(col, row); }
static double sum(Int row, Int col) { return 2 * number(row, col) + turned(row, col); }
static double upper(Int row, Int col) { return row <= col ? number(row, col) : 0; }
static double zero(Int row, Int col) { return 0 * number(row, col); }
static double laplace(Int row, Int col) { return row == col ? 2 : labs(row - col) == 1 ? -1 : 0; }

static double at(const Matrix* matrix, int cell, Value* value) {
  const Int block = matrix->descriptor[4], i = cell % kLocal, j = cell / kLocal;
  return value((i / block * 2 + matrix->row) * block + i % block,
               (j / block * 2 + matrix->col) * block + j % block);
}

static void fill(Matrix* matrix, Value* value) {
  for (int n = 0; n < kCells; ++n) matrix->data[n] = at(matrix, n, value);
}

static void check(const Matrix* matrix, Value* value, const char* what) {
  for (int n = 0; n < kCells; ++n) require(matrix->data[n] == at(matrix, n, value), what);
}

static void copies(const Matrix* a, Matrix* b) {
  const Int *from = a->descriptor, *to = b->descriptor;
  pdgemr2d_(&kN, &kN, a->data, &kOne, &kOne, from, b->data, &kOne, &kOne, to, &from[1]);
  check(b, number, "pdgemr2d");
  fill(b, zero);
  Cpdgemr2d(kN, kN, a->data, 1, 1, from, b->data, 1, 1, to, from[1]);
  check(b, number, "Cpdgemr2d");
  fill(b, zero);
  pdtrmr2d_("U", "N", &kN, &kN, a->data, &kOne, &kOne, from, b->data, &kOne, &kOne, to, &from[1]);
  check(b, upper, "pdtrmr2d");

  Int source[kCells], target[kCells];
  for (int n = 0; n < kCells; ++n) source[n] = -(Int)a->data[n];
  pigemr2d_(&kN, &kN, source, &kOne, &kOne, from, target, &kOne, &kOne, to, &from[1]);
  for (int n = 0; n < kCells; ++n) b->data[n] = (double)-target[n];
  check(b, number, "pigemr2d");
}

static void sums(const Matrix* a) {
  const double one = 1, two = 2, nothing = 0;
  const Int* both = a->descriptor;
  Matrix c = *a;
  pdtran_(&kN, &kN, &one, a->data, &kOne, &kOne, both, &nothing, c.data, &kOne, &kOne, both);
  check(&c, turned, "pdtran");
  pdgeadd_("N", &kN, &kN, &two, a->data, &kOne, &kOne, both, &one, c.data, &kOne, &kOne, both);
  check(&c, sum, "pdgeadd");
}

/* It calls p?gemr2d itself. */
static void eigenvalues(Matrix a) {
  static double work[1 << 16];
  const Int room = sizeof(work) / sizeof(*work);
  double values[kSize];
  Matrix vectors = a;
  Int info = 0;
  fill(&a, laplace);
  pdsyev_("V", "U", &kN, a.data, &kOne, &kOne, a.descriptor, values, vectors.data, &kOne, &kOne,
          vectors.descriptor, work, &room, &info, 1, 1);
  require(info == 0, "pdsyev's status");
  for (int k = 0; k < kSize; ++k)
    require(fabs(values[k] - 2 + 2 * cos((k + 1) * acos(-1) / (kSize + 1))) < 1e-12, "pdsyev");
}

/* One row of 2^33 columns, which starts with a block that process column 0 does not really have. */
static void far_columns(const Matrix* a) {
  const Int first = (Int)(1LL << 33), start = first + 1;
  const Int wide[] = {2, a->descriptor[1], 1, first + kSize, 1, first, 1, kSize, 0, 0, 1};
  double row[kSize] = {0};
  pdgemr2d_(&kOne, &kN, a->data, &kOne, &kOne, a->descriptor, row, &kOne, &start, wide, &wide[1]);
  for (int n = 0; n < kSize; ++n)
    require(row[n] == (a->row == 0 && a->col == 1 ? number(0, n) : 0), "far columns");
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  Matrix a = make("R", 4), b = make("C", 6);
  fill(&a, number);
  copies(&a, &b);
  sums(&a);
  eigenvalues(a);
  if (argc > 1) far_columns(&a);
  MPI_Finalize();
  if (a.row == 0 && a.col == 0) puts("ok");
  return 0;
}
