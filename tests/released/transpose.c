/* Transposes a block-cyclic matrix into three slabs, on 4 ranks. */

#include <relayout/relayout.h>
#include <stdio.h>
#include <stdlib.h>

static void check(int status) {
  if (status == RELAYOUT_OK) return;
  fprintf(stderr, "%s\n", relayout_error_message());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

/* A rank's local array, by columns, whose elements are per_row * row + per_col * col. */
static double* local_array(const relayout_layout* layout, int rank, double per_row, double per_col,
                           int64_t* count) {
  int64_t m, n, rows[600], cols[600];
  check(relayout_layout_local_size(layout, rank, &m, &n));
  check(relayout_layout_local_indices(layout, rank, rows, cols));
  double* data = calloc(m * n + 1, sizeof(double));
  for (int64_t j = 0; j < n; ++j) {
    for (int64_t i = 0; i < m; ++i) data[j * m + i] = per_row * rows[i] + per_col * cols[j];
  }
  *count = m * n;
  return data;
}

int main(int argc, char** argv) {
  int rank;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);

  const int64_t row_splits[] = {0, 100, 250, 400}, col_splits[] = {0, 600};
  const int owners[] = {3, 0, 1};
  relayout_layout *from, *to, *placed;
  relayout_context* context;
  relayout_plan* plan;
  check(
      relayout_layout_block_cyclic(600, 400, 32, 32, 2, 2, RELAYOUT_ROW_MAJOR, NULL, 0, 0, &from));
  check(relayout_layout_grid(3, row_splits, 1, col_splits, owners, &to));
  check(relayout_context_create(MPI_COMM_WORLD, NULL, 0, &context));
  const relayout_transform transform = {.source = from, .target = to, .op = RELAYOUT_TRANSPOSE};
  check(relayout_plan_create(context, RELAYOUT_F64, 1, &transform, RELAYOUT_RELABEL_OPTIMAL, NULL,
                             &plan));
  check(relayout_plan_target(plan, 0, &placed));

  int64_t count;
  double* b = local_array(from, rank, 1000, 1, &count);
  double* a = local_array(placed, rank, 0, 0, &count);
  const double alpha = 2;
  const relayout_operands operands = {.alpha = &alpha, .source.data = b, .target.data = a};
  check(relayout_plan_execute(plan, 1, &operands));

  double* expected = local_array(placed, rank, 2, 2000, &count);
  int wrong = 0;
  for (int64_t n = 0; n < count; ++n) wrong += a[n] != expected[n];
  printf("rank %d: %d wrong\n", rank, wrong);

  free(expected);
  free(a);
  free(b);
  relayout_plan_free(plan);
  relayout_context_free(context);
  relayout_layout_free(placed);
  relayout_layout_free(to);
  relayout_layout_free(from);
  MPI_Finalize();
  return wrong != 0;
}
