/* The program of docs/tutorial.md, for 4 ranks. */

#include <relayout/relayout.h>
#include <stdio.h>

static void check(int status) {
  if (status == RELAYOUT_OK) return;
  fprintf(stderr, "%s\n", relayout_error_message());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

#define BY_ROWS(array) &RELAYOUT_INIT(relayout_view_t, .data = (array), .order = RELAYOUT_ROW_MAJOR)

int main(int argc, char** argv) {
  int rank, wrong = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  relayout_context* context;
  check(relayout_make_context(MPI_COMM_WORLD, NULL, &context));
  const int64_t shape[] = {8, 8};
  double whole[64], mine[2][8], square[4][4], doubled[64];
  for (int n = 0; n < 64; ++n) whole[n] = n;

  relayout_layout* rows = relayout_split(2, shape, (int[]){4, 1}, NULL);
  check(relayout_scatter(context, RELAYOUT_F64, BY_ROWS(whole), rows, BY_ROWS(mine), 0));

  relayout_layout* squares = relayout_split(2, shape, (int[]){2, 2}, (int[]){0, 2, 1, 3});
  const relayout_transform_t transform =
      RELAYOUT_INIT(relayout_transform_t, .source = rows, .target = squares);
  check(relayout_reshard(context, RELAYOUT_F64, &transform, BY_ROWS(mine), BY_ROWS(square)));
  int64_t start[2], stop[2];
  check(relayout_box(squares, rank, start, stop));
  wrong += square[0][0] != whole[8 * start[0] + start[1]];

  relayout_plan* plan;
  relayout_layout* placed;
  const relayout_plan_options_t options =
      RELAYOUT_INIT(relayout_plan_options_t, .relabel = RELAYOUT_RELABEL_OPTIMAL);
  check(relayout_make_plan(context, RELAYOUT_F64, 1, &transform, &options, &plan));
  check(relayout_plan_target(plan, 0, &placed));
  const double alpha = 2;
  check(relayout_execute(plan, BY_ROWS(mine), BY_ROWS(square), &alpha, NULL));

  check(relayout_gather(context, RELAYOUT_F64, BY_ROWS(square), placed, BY_ROWS(doubled), 0));
  if (rank == 0) {
    for (int n = 0; n < 64; ++n) wrong += doubled[n] != 2 * whole[n];
    relayout_summary_t found = {.size = sizeof(found)};
    check(relayout_get_summary(plan, &found));
    printf("bytes: %d -> %d\n", (int)found.remote_bytes_before, (int)found.remote_bytes_after);
    printf("from the daemon: %d cached: %d\n", found.from_daemon, found.cached);
  }

  relayout_plan_free(plan);
  relayout_layout_free(placed);
  relayout_layout_free(squares);
  relayout_layout_free(rows);
  relayout_context_free(context);
  MPI_Finalize();
  return wrong != 0;
}
