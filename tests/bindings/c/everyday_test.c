/* The current C API, on 4 ranks. examples/tutorial.c has its plain use. */

#define RELAYOUT_HIDE_RELEASED
#include "require.h"

#define VIEW(...) RELAYOUT_INIT(relayout_view_t, __VA_ARGS__)

static relayout_context* context;
static int rank;

static void records_in_own_boxes(void) {
  typedef struct {
    char letters[3];
  } record;
  const int64_t shape[] = {6}, start[] = {rank == 1 ? 0 : 2 * (rank - (rank > 1))};
  const int64_t stop[] = {rank == 1 ? 0 : start[0] + 2};
  relayout_layout* layout;
  const relayout_own_part_t own = RELAYOUT_INIT(relayout_own_part_t, .start = start, .stop = stop);
  OK(relayout_make_layout(context, 1, shape, &own, &layout));
  int owner;
  OK(relayout_owner(layout, (int64_t[]){3}, &owner));
  REQUIRE(owner == 2);

  record whole[6], mine[2], back[6];
  memcpy(whole, "aA1bB2cC3dD4eE5fF6", sizeof(whole));
  const relayout_type type = RELAYOUT_BYTES(sizeof(record));
  OK(relayout_scatter(context, type, rank == 1 ? &VIEW(.data = whole) : NULL, layout,
                      &VIEW(.data = mine), 1));
  REQUIRE(rank == 1 || memcmp(mine, whole + start[0], sizeof(mine)) == 0);
  OK(relayout_gather(context, type, &VIEW(.data = mine), layout, &VIEW(.data = back), 3));
  REQUIRE(rank != 3 || memcmp(back, whole, sizeof(whole)) == 0);

  FAILS(relayout_gather(context, RELAYOUT_TAGGED_BYTES(3, rank), &VIEW(.data = mine), layout,
                        &VIEW(.data = back), 3),
        "element types");
  FAILS(relayout_gather(context, type, &VIEW(.data = mine), layout,
                        &VIEW(.data = back, .axes = 1, .shape = (int64_t[]){5}), 3),
        "rank 3: target: an array is 5; it must be at least 6");
  FAILS(relayout_scatter(context, type, NULL, layout, &VIEW(.data = mine), 4), "the root is 4");
  FAILS(relayout_scatter(context, rank == 2 ? 9 : type, &VIEW(.data = whole), layout,
                         &VIEW(.data = mine), 0),
        "rank 2: 9 is not an element type");
  relayout_layout_free(layout);
}

static double to_the_next(int sender, int receiver, const relayout_package_t* package,
                          void* calls) {
  ++*(int*)calls;
  return receiver == (sender + 1) % 4 ? 0 : (double)package->bytes;
}

static void a_batch_with_a_cost_and_blocks(void) {
  relayout_layout* rows =
      relayout_block_cyclic(2, (int64_t[]){8, 2}, (int64_t[]){1, 2}, (int[]){4, 1}, NULL);
  const char* text;
  OK(relayout_describe(rows, &text));
  REQUIRE(strcmp(text, "\"block=1x2,grid=4x1\"") == 0);
  const relayout_transform_t one =
      RELAYOUT_INIT(relayout_transform_t, .source = rows, .target = rows);
  const relayout_transform_t batch[] = {one, one};
  int calls = 0, relabeling[4];
  const relayout_plan_options_t options =
      RELAYOUT_INIT(relayout_plan_options_t, .relabel = RELAYOUT_RELABEL_OPTIMAL, .unchecked = 1,
                    .cost = to_the_next, .cost_data = &calls);
  relayout_plan* plan;
  OK(relayout_make_plan(context, RELAYOUT_I32, 2, batch, &options, &plan));
  relayout_summary_t summary = RELAYOUT_INIT(relayout_summary_t, .relabeling = relabeling);
  OK(relayout_get_summary(plan, &summary));
  const int previous = (rank + 3) % 4;
  REQUIRE(relabeling[3] == 0 && summary.label == previous && summary.bytes_to_send == 32);
  REQUIRE((calls > 0) == (rank == 0));
  relabeling[3] = -1;
  OK(relayout_find_summary(4, RELAYOUT_I32, 2, batch, &options, &summary));
  REQUIRE(relabeling[3] == 0);

  int b[4] = {rank, 10 + rank, 20 + rank, 30 + rank}, a[4] = {1, 1, 1, 1}, upper[3], lower[2];
  const relayout_view_t blocks[] = {VIEW(.data = upper, .strides = (int64_t[]){4, 8}),
                                    VIEW(.data = lower)};
  const relayout_view_t sources[] = {VIEW(.data = b), VIEW(.data = b)};
  const relayout_view_t targets[] = {VIEW(.data = a), VIEW(.blocks = blocks, .block_count = 2)};
  relayout_request* request;
  OK(relayout_start(plan, sources, targets, NULL, (int[]){100, 0}, &request));
  OK(relayout_request_wait(request));
  relayout_request_free(request);
  REQUIRE(a[3] == 130 + previous && upper[2] == 20 + previous && lower[0] == 10 + previous);
  relayout_plan_free(plan);

  /* A program of a later release has longer structures. */
  struct {
    relayout_transform_t known;
    int64_t added;
  } later = {one, 0};
  later.known.size = sizeof(later);
  OK(relayout_reshard(context, RELAYOUT_I32, &later.known, sources, targets));
  REQUIRE(a[3] == 30 + rank);
  later.added = rank == 2;
  FAILS(relayout_reshard(context, RELAYOUT_I32, &later.known, sources, targets), "a later release");
  later.known.size = 0;
  FAILS(relayout_make_plan(context, RELAYOUT_I32, 1, &later.known, NULL, &plan), "the size member");
  relayout_layout_free(rows);
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const relayout_context_options_t options =
      RELAYOUT_INIT(relayout_context_options_t, .workspace_bytes = 1 << 20, .threads = 2,
                    .shared_memory = RELAYOUT_ON);
  OK(relayout_make_context(MPI_COMM_WORLD, &options, &context));
  records_in_own_boxes();
  a_batch_with_a_cost_and_blocks();

  relayout_statistics_t counts = {.size = sizeof(counts)};
  OK(relayout_get_statistics(context, &counts));
  REQUIRE(counts.executions == 4 && counts.threads == 2 && counts.workspace_limit == 1 << 20);
  REQUIRE(counts.bytes_sent_shared > 0);
  OK(relayout_release_workspace(context));
  relayout_context_free(context);
  MPI_Finalize();
}
