/* Arrays through the C API, on 4 ranks. */

#include "tests/bindings/c/require.h"

static double value(int64_t i, int64_t j, int64_t k) { return (double)(100 * i + 10 * j + k); }

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  relayout_context* context;
  OK(relayout_context_create(MPI_COMM_WORLD, "", 0, &context));

  /* Ranks 0 and 1 deal out the planes of a 4x3x5 array, and ranks 2 and 3 have copies. Every rank
   * gets a box of the 5x4x3 array, each of which overlaps the next. */
  const int64_t shape[] = {4, 3, 5}, block[] = {1, 3, 5}, turned[] = {5, 4, 3};
  const int grid[] = {2, 1, 1}, originals[] = {0, 1, 0, 1};
  const int64_t corners[] = {0, 0, 0, 2, 4, 3, 1, 0, 0, 3, 4, 3,
                             2, 0, 0, 4, 4, 3, 3, 0, 0, 5, 4, 3};
  relayout_layout *single, *from, *to, *even, *tiled, *window;
  OK(relayout_layout_cyclic(3, shape, block, grid, NULL, NULL, &single));
  OK(relayout_layout_replicated(single, 4, originals, &from));
  OK(relayout_layout_boxes(3, turned, 4, corners, &to));
  int64_t list[RELAYOUT_MAX_AXES], stop[3];
  OK(relayout_layout_axis_indices(from, rank, 0, list));
  REQUIRE(list[0] == rank % 2 && list[1] == rank % 2 + 2);
  OK(relayout_layout_box(to, rank, list, stop));
  REQUIRE(list[0] == rank && stop[0] == rank + 2 && stop[2] == 3);

  relayout_permutation member = {{from, to, RELAYOUT_IDENTITY, RELAYOUT_ALL, 0}, 3, {2, 0, 1}};
  relayout_plan* plan;
  relayout_summary summary;
  OK(relayout_plan_create_permuted(context, RELAYOUT_F64, 1, &member, NULL, &plan));
  OK(relayout_plan_summary(plan, NULL, &summary));
  REQUIRE(summary.total_bytes == 4L * 24 * 8 && summary.remote_bytes_after == 4L * 12 * 8);

  /* The source is in C order. The target has its middle axis fastest and reversed. */
  double b[2][3][5], a[3][2][4];
  for (int n = 0; n < 30; ++n)
    b[n / 15][n / 5 % 3][n % 5] = value(n / 15 * 2 + rank % 2, n / 5 % 3, n % 5);
  const int64_t strides[] = {32, -8, 64}, repeating[] = {32, 0, 64};
  const double alpha = 2;
  relayout_strided_operands operands = {
      {&alpha, {b, 0, RELAYOUT_ROW_MAJOR, NULL, 0}, NULL, {&a[0][0][3], 0, 0, NULL, 0}},
      NULL,
      strides};
  OK(relayout_plan_execute_strided(plan, 1, &operands));
  for (int n = 0; n < 24; ++n)
    REQUIRE(a[n / 8][n / 4 % 2][3 - n % 4] == 2 * value(n % 4, n / 8, rank + n / 4 % 2));

  relayout_request *request, *refused;
  const double minus_one = -1;
  int over = 0;
  operands.operands.beta = &minus_one;
  OK(relayout_plan_start_strided(plan, 1, &operands, &request));
  OK(rank == 3 ? relayout_plan_start_refusal(plan, "no reason", &refused)
               : relayout_plan_start_strided(plan, 1, &operands, &refused));
  while (!over) OK(relayout_request_test(request, &over));
  FAILS(relayout_request_wait(refused), "rank 3: no reason");
  relayout_request_free(request);
  relayout_request_free(refused);
  for (int n = 0; n < 24; ++n) REQUIRE(a[n / 8][n / 4 % 2][n % 4] == 0);

  operands.target_strides = rank == 2 ? repeating : strides;
  FAILS(relayout_plan_execute_strided(plan, 1, &operands), "rank 2: target");
  relayout_plan_free(plan);

  member.axes[0] = 1;
  FAILS(relayout_plan_create_permuted(context, RELAYOUT_F64, 1, &member, NULL, &plan), "once");

  const int parts[] = {1, 1, 2}, owners[] = {3, 1};
  const int64_t splits[] = {0, 4, 0, 3, 0, 1, 5}, start[] = {0, 0, 1}, inner[] = {1, 2, 3};
  int owner, axes;
  OK(relayout_layout_split(3, shape, parts, &even));
  OK(relayout_layout_local_shape(even, 1, list));
  REQUIRE(list[0] == 4 && list[1] == 3 && list[2] == 2);
  OK(relayout_layout_tiled(3, parts, splits, owners, &tiled));
  OK(relayout_layout_subarray(tiled, 3, start, inner, &window));
  OK(relayout_layout_shape(window, &axes, list));
  OK(relayout_layout_owner_of(window, start, &owner));
  REQUIRE(axes == 3 && list[1] == 2 && owner == 1);

  relayout_layout* const all[] = {single, from, to, even, tiled, window};
  for (int n = 0; n < 6; ++n) relayout_layout_free(all[n]);
  relayout_context_free(context);
  MPI_Finalize();
  return 0;
}
