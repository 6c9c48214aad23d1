/* Halos, sums, conversions and files, on 4 ranks. */

#define RELAYOUT_HIDE_RELEASED
#include "require.h"

#define VIEW(...) RELAYOUT_INIT(relayout_view_t, __VA_ARGS__)
#define OPTIONS(...) RELAYOUT_INIT(relayout_file_options_t, __VA_ARGS__)

static relayout_context* context;
static int rank;
static const int64_t kLength[] = {8};

static void halos_and_sums(const relayout_layout* parts, const relayout_layout* halo) {
  relayout_transform_t transform =
      RELAYOUT_INIT(relayout_transform_t, .source = halo, .target = halo);
  relayout_plan* plan;
  /* As a program that was compiled before there were sums. */
  transform.size = offsetof(relayout_transform_t, combine);
  transform.combine = 77;
  OK(relayout_make_plan(context, RELAYOUT_I16, 1, &transform, NULL, &plan));
  int16_t u[4] = {-1, (int16_t)(-2 * rank), (int16_t)(-2 * rank - 1), -1};
  OK(relayout_execute(plan, &VIEW(.data = u), &VIEW(.data = u), NULL, NULL));
  REQUIRE(u[0] == -((2 * rank + 7) % 8) && u[3] == -((2 * rank + 2) % 8));
  relayout_plan_free(plan);

  /* Each element is in one rim. */
  transform =
      RELAYOUT_INIT(relayout_transform_t, .source = halo, .target = parts, .combine = RELAYOUT_SUM);
  OK(relayout_make_plan(context, RELAYOUT_CONVERT(RELAYOUT_I16, RELAYOUT_I64), 1, &transform, NULL,
                        &plan));
  int64_t sums[2] = {100, 100};
  OK(relayout_execute(plan, &VIEW(.data = u), &VIEW(.data = sums), &(int64_t){5}, &(int64_t){1}));
  REQUIRE(sums[0] == 100 - 20 * rank && sums[1] == 90 - 20 * rank);
  relayout_plan_free(plan);
  FAILS(relayout_reshard(context, RELAYOUT_CONVERT(RELAYOUT_C64, RELAYOUT_F32), &transform,
                         &VIEW(.data = u), &VIEW(.data = sums)),
        "complex64 cannot be converted to float32");
}

static void files(const relayout_layout* parts, const relayout_layout* halo) {
  const char* const path = "c_structured_test.npy";
  double mine[2] = {2 * rank + 0.1, 2 * rank + 1.1};
  OK(relayout_save(context, path, RELAYOUT_CONVERT(RELAYOUT_F64, RELAYOUT_F32), &VIEW(.data = mine),
                   parts, NULL));
  relayout_file_header_t header = {.size = sizeof(header)};
  OK(relayout_read_header(context, path, &header));
  REQUIRE(header.axes == 1 && header.shape[0] == 8 && header.type == RELAYOUT_F32);
  double u[4];
  OK(relayout_load(context, path, RELAYOUT_F64, halo, &VIEW(.data = u), NULL));
  REQUIRE(u[1] == (float)mine[0] && u[3] == (float)((2 * rank + 2) % 8 + 0.1));

  relayout_layout* const ones = relayout_split(1, (int64_t[]){4}, (int[]){4}, NULL);
  OK(relayout_load(
      context, path, RELAYOUT_CONVERT(RELAYOUT_F32, RELAYOUT_F64), ones, &VIEW(.data = u),
      &OPTIONS(.start = (int64_t[]){3}, .raw = 1, .offset = header.offset, .shape = kLength)));
  REQUIRE(u[0] == (float)(rank + 3.1));
  relayout_layout_free(ones);
  MPI_Barrier(MPI_COMM_WORLD);
  if (rank == 0) remove(path);
  REQUIRE(relayout_load(context, path, RELAYOUT_F64, halo, &VIEW(.data = u), NULL) ==
          RELAYOUT_FILE_ERROR);
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  OK(relayout_make_context(MPI_COMM_WORLD, NULL, &context));
  relayout_layout* const parts = relayout_split(1, kLength, (int[]){4}, NULL);
  relayout_layout* const halo = relayout_with_halo(parts, 1, (int64_t[]){1}, (int[]){1});
  halos_and_sums(parts, halo);
  files(parts, halo);
  relayout_layout_free(parts);
  relayout_layout_free(halo);
  relayout_context_free(context);
  MPI_Finalize();
}
