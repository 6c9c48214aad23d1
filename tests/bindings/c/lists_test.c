/* Index lists and missing elements, on 4 ranks. */

#define RELAYOUT_HIDE_RELEASED
#include "require.h"

#define VIEW(...) RELAYOUT_INIT(relayout_view_t, __VA_ARGS__)
#define PART(...) RELAYOUT_INIT(relayout_own_part_t, __VA_ARGS__)

int main(int argc, char** argv) {
  int rank;
  relayout_context* context;
  relayout_layout* lists;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  OK(relayout_make_context(MPI_COMM_WORLD, NULL, &context));
  const int64_t shape[] = {2, 8};
  relayout_layout* const parts = relayout_split(2, shape, (int[]){1, 4}, NULL);

  /* Column 7 is on three ranks, columns 3 to 6 are on none, and the last rank has nothing. */
  const int64_t mine[] = {7, 2 - rank};
  const relayout_own_part_t own =
      rank < 3 ? PART(.indices = mine, .index_count = 2, .axis = 1) : PART(.axis = 1, .listed = 1);
  OK(relayout_make_layout(context, 2, shape, &own, &lists));
  int32_t held[] = {70, 71, 10 * (2 - rank), 10 * (2 - rank) + 1};
  int32_t got[] = {-1, -1, -1, -1};
  relayout_transform_t transform = RELAYOUT_INIT(relayout_transform_t, .source = lists,
                                                 .target = parts, .combine = RELAYOUT_SUM);
  FAILS(
      relayout_reshard(context, RELAYOUT_I32, &transform, &VIEW(.data = held), &VIEW(.data = got)),
      "holds element (0, 3)");
  for (int missing = RELAYOUT_MISSING_KEEP; missing != RELAYOUT_MISSING_ERROR; --missing) {
    transform.missing = missing;
    OK(relayout_reshard(context, RELAYOUT_I32, &transform, &VIEW(.data = held),
                        &VIEW(.data = got)));
    for (int n = 0; n < 4; ++n) {
      const int column = 2 * rank + n / 2;
      const int terms = column == 7 ? 3 : column < 3;
      REQUIRE(
          got[n] ==
          (terms == 0 && missing == RELAYOUT_MISSING_KEEP ? -1 : terms * (10 * column + n % 2)));
    }
  }
  relayout_layout_free(lists);

  FAILS(relayout_make_layout(context, 2, shape,
                             &PART(.indices = (int64_t[]){0, rank}, .index_count = 2), &lists),
        "list of rank 2 has 2 at position 1");
  /* As a program that was compiled before there were lists. */
  relayout_own_part_t box = PART(.start = (int64_t[]){0, 0}, .stop = shape, .index_count = 9);
  box.size = offsetof(relayout_own_part_t, indices);
  OK(relayout_make_layout(context, 2, shape, &box, &lists));
  relayout_layout_free(lists);
  relayout_layout_free(parts);
  relayout_context_free(context);
  MPI_Finalize();
}
