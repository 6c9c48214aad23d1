/* Numbered boxes, uneven rims, minima and members of several types, on 3 ranks. */

#include "tests/bindings/c/require.h"

static relayout_context* context;
static int rank;

/* Six boxes of two cells on a ring. Rank 0 has the even ones, and rank 1 the others. */
static relayout_layout* make_ring(void) {
  const int64_t corners[] = {0, 2, 2, 4, 4, 6, 6, 8, 8, 10, 10, 12};
  relayout_layout* boxes =
      relayout_numbered_boxes(1, (int64_t[]){12}, 6, corners, (int[]){0, 1, 0, 1, 0, 1});
  relayout_layout* ring = relayout_with_rim(boxes, 1, (int64_t[]){1}, (int64_t[]){2}, (int[]){1});
  relayout_layout_free(boxes);
  return ring;
}

static void fill_ring(int64_t depth) {
  relayout_layout* ring = make_ring();
  relayout_local_box mine[3];
  int64_t count = 0;
  OK(relayout_local_boxes(ring, rank, 3, mine, &count));
  REQUIRE(count == (rank < 2 ? 3 : 0));
  double real[3][5];
  int16_t small[3][5];
  relayout_view_t views[2][3];
  for (int n = 0; n < count; ++n) {
    REQUIRE(mine[n].number == 2 * n + rank && mine[n].stop[0] == 4 * n + 2 * rank + 2 &&
            mine[n].shape[0] == 5);
    for (int i = 0; i < 5; ++i)
      real[n][i] = small[n][i] = (int16_t)(i == 1 || i == 2 ? mine[n].start[0] + i - 1 : -1);
    views[0][n] = RELAYOUT_INIT(relayout_view_t, .data = real[n]);
    views[1][n] = RELAYOUT_INIT(relayout_view_t, .data = small[n]);
  }
  relayout_view_t both[2];
  relayout_transform_t batch[2];
  for (int n = 0; n < 2; ++n) {
    both[n] = RELAYOUT_INIT(relayout_view_t, .blocks = views[n], .block_count = count);
    batch[n] = RELAYOUT_INIT(relayout_transform_t, .source = ring, .target = ring, .depth = depth,
                             .type = n == 0 ? RELAYOUT_F64 : RELAYOUT_I16);
  }
  relayout_plan* plan = NULL;
  OK(relayout_make_plan(context, RELAYOUT_OWN_TYPES, 2, batch, NULL, &plan));
  relayout_statistics_t before = RELAYOUT_INIT(relayout_statistics_t, .threads = 0);
  relayout_statistics_t after = before;
  OK(relayout_get_statistics(context, &before));
  OK(relayout_execute(plan, both, both, NULL, NULL));
  OK(relayout_get_statistics(context, &after));
  const int64_t layers = depth == 0 ? 2 : depth == RELAYOUT_OFF ? 0 : depth;
  REQUIRE(after.messages_sent - before.messages_sent == (rank < 2 && layers > 0));
  for (int n = 0; n < count; ++n) {
    for (int i = 0; i < 5; ++i) {
      const int64_t right =
          i >= 1 - layers && i <= 2 + layers ? (mine[n].start[0] + i + 11) % 12 : -1;
      REQUIRE(real[n][i] == (double)right && small[n][i] == right);
    }
  }
  relayout_summary_t summary = RELAYOUT_INIT(relayout_summary_t, .label = 0);
  OK(relayout_find_summary(3, RELAYOUT_OWN_TYPES, 2, batch, NULL, &summary));
  REQUIRE(summary.remote_bytes_after == (layers == 0 ? 0 : 1 + layers) * 6 * (8 + 2));

  if (rank == 1) both[1].block_count = 2;
  FAILS(relayout_execute(plan, both, both, NULL, NULL),
        "batch member 1: source: a list has 2 boxes; it needs 3");
  FAILS(relayout_local_shape(ring, rank, &count), "local_boxes");
  relayout_plan_free(plan);
  relayout_layout_free(ring);
}

static void combine_with_own_scalars(void) {
  relayout_layout* all = relayout_boxes(1, (int64_t[]){1}, 3, (int64_t[]){0, 1, 0, 1, 0, 1});
  relayout_transform_t batch[3];
  for (int n = 0; n < 3; ++n)
    batch[n] = RELAYOUT_INIT(relayout_transform_t, .source = all, .target = all);
  batch[0].combine = RELAYOUT_MIN;
  batch[0].type = RELAYOUT_CONVERT(RELAYOUT_I32, RELAYOUT_F32);
  batch[1].combine = RELAYOUT_MAX;
  batch[1].type = RELAYOUT_I8;
  batch[2].combine = RELAYOUT_SUM;
  batch[2].type = RELAYOUT_F64;
  int32_t whole = 5 - rank;
  float least = rank == 0 ? 2.5F : 7;
  int8_t bytes[2] = {(int8_t)(-1 - rank), 0};
  double terms[2] = {rank, 10};
  const relayout_view_t sources[] = {RELAYOUT_INIT(relayout_view_t, .data = &whole),
                                     RELAYOUT_INIT(relayout_view_t, .data = bytes),
                                     RELAYOUT_INIT(relayout_view_t, .data = terms)};
  const relayout_view_t targets[] = {RELAYOUT_INIT(relayout_view_t, .data = &least),
                                     RELAYOUT_INIT(relayout_view_t, .data = bytes + 1),
                                     RELAYOUT_INIT(relayout_view_t, .data = terms + 1)};
  relayout_scalar beta[] = {{.f32 = 2}, {.i32 = 0}, {.f64 = 3}};
  relayout_plan* plan = NULL;
  OK(relayout_make_plan(context, RELAYOUT_OWN_TYPES, 3, batch, NULL, &plan));
  FAILS(relayout_execute(plan, sources, targets, NULL, beta), "a beta of 0 or 1");
  beta[0].f32 = 1;
  OK(relayout_execute(plan, sources, targets, NULL, beta));
  REQUIRE(least == (rank == 0 ? 2.5F : 3) && bytes[1] == -1 && terms[1] == 33);
  relayout_plan_free(plan);
  batch[0].type = RELAYOUT_C64;
  FAILS(relayout_make_plan(context, RELAYOUT_OWN_TYPES, 3, batch, NULL, &plan),
        "batch member 0: a minimum");
  relayout_layout_free(all);
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  OK(relayout_make_context(MPI_COMM_WORLD, NULL, &context));
  for (int64_t depth = RELAYOUT_OFF; depth <= 1; ++depth) fill_ring(depth);
  combine_with_own_scalars();
  relayout_context_free(context);
  return MPI_Finalize();
}
