/* The jobs of docs/guides.md and of the other guides, for 4 ranks. It writes files into the current
 * folder. */

#include <relayout/relayout.h>
#include <stdio.h>
#include <string.h>

/* A view is by columns unless it says otherwise, and C's arrays are by rows. */
#define VIEW(array) RELAYOUT_INIT(relayout_view_t, .data = (array), .order = RELAYOUT_ROW_MAJOR)
#define TRANSFORM(...) RELAYOUT_INIT(relayout_transform_t, __VA_ARGS__)
#define EXPECT(condition) expect(condition, __LINE__)

static relayout_context* context;
static relayout_layout *rows, *cols;
static double whole[8][8], mine[2][8];
static int rank;

static void check(int status) {
  if (status == RELAYOUT_OK) return;
  fprintf(stderr, "%s\n", relayout_error_message());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static void expect(int condition, int line) {
  if (condition) return;
  fprintf(stderr, "wrong result in line %d\n", line);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static void begin(void) {
  check(relayout_make_context(MPI_COMM_WORLD, NULL, &context));
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  for (int n = 0; n < 64; ++n) whole[n / 8][n % 8] = n;
  rows = relayout_split(2, (int64_t[]){8, 8}, (int[]){4, 1}, NULL);
  cols = relayout_split(2, (int64_t[]){8, 8}, (int[]){1, 4}, NULL);
  memcpy(mine, &whole[2 * rank], sizeof(mine));
}

static void scatter_and_gather(void) {
  struct person {
    short number;
    char name[6];
  } people[8] = {[7] = {7, "last"}}, part[2], again[8];
  const relayout_type type = RELAYOUT_BYTES(sizeof(struct person));
  relayout_layout* spread = relayout_split(1, (int64_t[]){8}, (int[]){4}, NULL);
  check(relayout_scatter(context, type, &VIEW(people), spread, &VIEW(part), 0));
  check(relayout_gather(context, type, &VIEW(part), spread, &VIEW(again), 0));
  EXPECT(rank > 0 || strcmp(again[7].name, "last") == 0);
  relayout_layout_free(spread);
}

static void describe(void) {
  const int64_t edges[] = {0, 1, 1, 5, 8};
  const relayout_own_part_t own =
      RELAYOUT_INIT(relayout_own_part_t, .start = (int64_t[]){edges[rank], 0},
                    .stop = (int64_t[]){edges[rank + 1], 8});
  relayout_layout* uneven;
  check(relayout_make_layout(context, 2, (int64_t[]){8, 8}, &own, &uneven));
  double part[8][2];
  check(relayout_reshard(context, RELAYOUT_F64, &TRANSFORM(.source = uneven, .target = cols),
                         &VIEW(whole[edges[rank]]), &VIEW(part)));
  EXPECT(part[7][0] == whole[7][2 * rank]);
  relayout_layout_free(uneven);
}

static void padded(void) {
  double room[10][5] = {0};
  const relayout_view_t part = RELAYOUT_INIT(relayout_view_t, .data = room, .leading_dimension = 5,
                                             .order = RELAYOUT_ROW_MAJOR);
  check(relayout_reshard(context, RELAYOUT_F64, &TRANSFORM(.source = rows, .target = cols),
                         &VIEW(mine), &part));
  EXPECT(room[7][1] == whole[7][2 * rank + 1] && room[7][2] == 0);
}

static void transpose(void) {
  const relayout_transform_t turn =
      TRANSFORM(.source = rows, .target = rows, .axes = (int[]){1, 0}, .axis_count = 2);
  check(relayout_reshard(context, RELAYOUT_F64, &turn, &VIEW(mine), &VIEW(mine)));
  EXPECT(mine[0][5] == whole[5][2 * rank]);
}

static void sum(void) {
  const int64_t corners[4][4] = {{0, 0, 8, 8}, {0, 0, 8, 8}, {0, 0, 8, 8}, {0, 0, 8, 8}};
  relayout_layout* copies = relayout_boxes(2, (int64_t[]){8, 8}, 4, corners[0]);
  const relayout_transform_t add =
      TRANSFORM(.source = copies, .target = cols, .combine = RELAYOUT_SUM);
  double part[8][2];
  check(relayout_reshard(context, RELAYOUT_F64, &add, &VIEW(whole), &VIEW(part)));
  EXPECT(part[7][0] == 4 * whole[7][2 * rank]);
  relayout_layout_free(copies);
}

static void sum_rims(void) {
  relayout_layout* halo = relayout_with_halo(rows, 2, (int64_t[]){1, 0}, (int[]){1, 1});
  double charge[4 * 8];
  for (int n = 0; n < 4 * 8; ++n) charge[n] = 1;
  const relayout_transform_t add =
      TRANSFORM(.source = halo, .target = halo, .combine = RELAYOUT_SUM);
  check(relayout_reshard(context, RELAYOUT_F64, &add, &VIEW(charge), &VIEW(charge)));
  EXPECT(charge[0] == 2 && charge[8] == 2);
  relayout_layout_free(halo);
}

static void cells(void) {
  const int64_t numbers[] = {rank, rank + 4, rank + 1, (rank + 5) % 8};
  relayout_own_part_t own =
      RELAYOUT_INIT(relayout_own_part_t, .indices = numbers, .index_count = 2);
  relayout_layout *owned, *ghosted;
  check(relayout_make_layout(context, 2, (int64_t[]){8, 8}, &own, &owned));
  own.index_count = 4;
  check(relayout_make_layout(context, 2, (int64_t[]){8, 8}, &own, &ghosted));
  double u[4][8];
  for (int n = 0; n < 2; ++n) memcpy(u[n], whole[numbers[n]], sizeof(u[n]));
  check(relayout_reshard(context, RELAYOUT_F64, &TRANSFORM(.source = owned, .target = ghosted),
                         &VIEW(u), &VIEW(u)));
  EXPECT(u[3][0] == whole[numbers[3]][0]);
  relayout_layout_free(owned);
  relayout_layout_free(ghosted);
}

static void precision(void) {
  float part[8][2];
  check(relayout_reshard(context, RELAYOUT_CONVERT(RELAYOUT_F64, RELAYOUT_F32),
                         &TRANSFORM(.source = rows, .target = cols), &VIEW(mine), &VIEW(part)));
  EXPECT(part[7][0] == (float)whole[7][2 * rank]);
}

static void submatrix(void) {
  relayout_layout* cyclic =
      relayout_block_cyclic(2, (int64_t[]){8, 8}, (int64_t[]){2, 2}, (int[]){2, 2}, NULL);
  relayout_layout* from = relayout_window(rows, 2, (int64_t[]){0, 0}, (int64_t[]){4, 4});
  relayout_layout* to = relayout_window(cyclic, 2, (int64_t[]){4, 4}, (int64_t[]){4, 4});
  const relayout_transform_t corner =
      TRANSFORM(.source = from, .target = to, .triangle = RELAYOUT_UPPER);
  relayout_plan* plan;
  check(relayout_make_plan(context, RELAYOUT_F64, 1, &corner, NULL, &plan));
  double a[4][4] = {0}, alpha = 2, beta = 1;
  check(relayout_execute(plan, &VIEW(mine), &VIEW(a), &alpha, &beta));
  EXPECT(rank > 0 || (a[2][3] == 2 * whole[0][1] && a[3][2] == 0));
  relayout_plan_free(plan);
  relayout_layout_free(to);
  relayout_layout_free(from);
  relayout_layout_free(cyclic);
}

static void batch(void) {
  const relayout_transform_t members[] = {
      TRANSFORM(.source = rows, .target = cols),
      TRANSFORM(.source = rows, .target = cols, .op = RELAYOUT_TRANSPOSE)};
  relayout_plan* plan;
  check(relayout_make_plan(context, RELAYOUT_F64, 2, members, NULL, &plan));
  double copy[8][2], turned[8][2];
  check(relayout_execute(plan, (relayout_view_t[]){VIEW(mine), VIEW(mine)},
                         (relayout_view_t[]){VIEW(copy), VIEW(turned)}, (double[]){1, -1}, NULL));
  EXPECT(turned[7][0] == -whole[2 * rank][7]);
  relayout_plan_free(plan);
}

static void several_types(void) {
  const relayout_transform_t members[] = {
      TRANSFORM(.source = rows, .target = cols, .type = RELAYOUT_F64),
      TRANSFORM(.source = rows, .target = cols, .type = RELAYOUT_I8)};
  relayout_plan* plan;
  check(relayout_make_plan(context, RELAYOUT_OWN_TYPES, 2, members, NULL, &plan));
  double weights[8][2];
  int8_t flags[2][8] = {{1, 1, 1, 1, 1, 1, 1, 1}}, moved[8][2];
  check(relayout_execute(plan, (relayout_view_t[]){VIEW(mine), VIEW(flags)},
                         (relayout_view_t[]){VIEW(weights), VIEW(moved)}, NULL, NULL));
  EXPECT(moved[6][0] == 1 && moved[7][0] == 0);
  relayout_plan_free(plan);
}

static void shared_nodes(void) {
  relayout_layout* owned = relayout_split(1, (int64_t[]){8}, (int[]){4}, NULL);
  relayout_layout* boxes =
      relayout_boxes(1, (int64_t[]){8}, 4, (int64_t[]){0, 3, 2, 5, 4, 7, 6, 9});
  relayout_layout* nodes = relayout_with_halo(boxes, 1, (int64_t[]){0}, (int[]){1});
  double u[3] = {rank, rank, rank};
  check(relayout_reshard(context, RELAYOUT_F64, &TRANSFORM(.source = owned, .target = nodes),
                         &VIEW(u), &VIEW(u)));
  EXPECT(u[2] == (rank + 1) % 4);
  relayout_layout_free(nodes);
  relayout_layout_free(boxes);
  relayout_layout_free(owned);
}

static void meanwhile(void) {
  relayout_plan* plan;
  check(relayout_make_plan(context, RELAYOUT_F64, 1, &TRANSFORM(.source = rows, .target = cols),
                           NULL, &plan));
  double part[8][2];
  relayout_request* request;
  check(relayout_start(plan, &VIEW(mine), &VIEW(part), NULL, NULL, &request));
  for (int over = 0; !over;) {
    /* Compute a little here. */
    check(relayout_request_test(request, &over));
  }
  EXPECT(part[7][0] == whole[7][2 * rank]);
  relayout_request_free(request);
  relayout_plan_free(plan);
}

static void loop(void) {
  relayout_plan* plan;
  check(relayout_make_plan(context, RELAYOUT_F64, 1, &TRANSFORM(.source = rows, .target = cols),
                           &RELAYOUT_INIT(relayout_plan_options_t, .unchecked = 1), &plan));
  double total[8][2] = {0}, beta = 1;
  for (int step = 0; step < 100; ++step)
    check(relayout_execute(plan, &VIEW(mine), &VIEW(total), NULL, &beta));
  EXPECT(total[7][0] == 100 * whole[7][2 * rank]);
  relayout_plan_free(plan);
}

static void files(void) {
  const relayout_file_options_t u = RELAYOUT_INIT(relayout_file_options_t, .name = "fields/u");
  const relayout_file_options_t v = RELAYOUT_INIT(relayout_file_options_t, .name = "fields/v");
  relayout_file* file;
  check(relayout_open(context, "state.h5", "w", &file));
  check(relayout_file_save(file, RELAYOUT_F64, &VIEW(mine), rows, &u));
  check(relayout_file_save(file, RELAYOUT_CONVERT(RELAYOUT_F64, RELAYOUT_F32), &VIEW(mine), rows,
                           &v));
  check(relayout_file_close(file));
  relayout_file_free(file);

  double part[8][2];
  check(relayout_load(context, "state.h5", RELAYOUT_F64, cols, &VIEW(part), &v));
  EXPECT(part[7][0] == whole[7][2 * rank]);
}

static void restart(void) {
  const relayout_plan_options_t search =
      RELAYOUT_INIT(relayout_plan_options_t, .relabel = RELAYOUT_RELABEL_FASTEST, .budget = 1);
  relayout_plan* plan;
  relayout_layout* placed;
  check(relayout_make_plan(context, RELAYOUT_F64, 1, &TRANSFORM(.source = rows, .target = cols),
                           &search, &plan));
  check(relayout_plan_target(plan, 0, &placed));
  double state[8][2];
  check(relayout_execute(plan, &VIEW(mine), &VIEW(state), NULL, NULL));
  check(relayout_save(context, "state.npy", RELAYOUT_F64, &VIEW(state), placed, NULL));

  int stored[4];
  relayout_summary_t summary = RELAYOUT_INIT(relayout_summary_t, .relabeling = stored);
  check(relayout_get_summary(plan, &summary));
  relayout_layout* again = relayout_relabeled(cols, 4, stored);
  check(relayout_load(context, "state.npy", RELAYOUT_F64, again, &VIEW(state), NULL));
  EXPECT(state[0][0] == 2 * summary.label);
  relayout_layout_free(again);
  relayout_layout_free(placed);
  relayout_plan_free(plan);
}

static void tiles(void) {
  const int64_t corners[3][4] = {{0, 0, 4, 4}, {0, 4, 4, 8}, {4, 0, 8, 4}};
  relayout_layout* boxes =
      relayout_numbered_boxes(2, (int64_t[]){8, 8}, 3, corners[0], (int[]){0, 1, 0});
  relayout_layout* ocean = relayout_with_halo(boxes, 2, (int64_t[]){1, 1}, (int[]){1, 1});

  relayout_local_box own[2];
  relayout_view_t views[2];
  double u[2][6][6] = {0};
  int64_t count;
  check(relayout_local_boxes(ocean, rank, 2, own, &count));
  for (int64_t n = 0; n < count; ++n) {
    views[n] = VIEW(u[n]);
    u[n][1][1] = (double)own[n].number + 1;
  }
  const relayout_view_t field =
      RELAYOUT_INIT(relayout_view_t, .blocks = views, .block_count = count);

  const relayout_transform_t faces =
      TRANSFORM(.source = ocean, .target = ocean, .corners = RELAYOUT_OFF,
                .missing = RELAYOUT_MISSING_KEEP);
  relayout_plan* fill;
  check(relayout_make_plan(context, RELAYOUT_F64, 1, &faces, NULL, &fill));
  check(relayout_execute(fill, &field, &field, NULL, NULL));
  EXPECT(rank > 0 || (u[0][1][5] == 2 && u[0][5][1] == 3));
  relayout_plan_free(fill);
  relayout_layout_free(ocean);
  relayout_layout_free(boxes);
}

static void sticks(void) {
  const int64_t columns[] = {15 - rank, rank};
  const relayout_own_part_t own =
      RELAYOUT_INIT(relayout_own_part_t, .indices = columns, .index_count = 2);
  relayout_layout* by_stick;
  check(relayout_make_layout(context, 2, (int64_t[]){16, 4}, &own, &by_stick));
  relayout_layout* by_plane = relayout_split(2, (int64_t[]){4, 16}, (int[]){4, 1}, NULL);
  const relayout_transform_t turn =
      TRANSFORM(.source = by_stick, .target = by_plane, .op = RELAYOUT_TRANSPOSE,
                .missing = RELAYOUT_MISSING_ZERO);
  relayout_plan* to_planes;
  check(relayout_make_plan(context, RELAYOUT_C128, 1, &turn, NULL, &to_planes));
  double _Complex along_z[2][4] = {{1, 2, 3, 4}}, planes[1][16];
  check(relayout_execute(to_planes, &VIEW(along_z), &VIEW(planes), NULL, NULL));
  EXPECT(planes[0][15] == rank + 1 && planes[0][8] == 0);
  relayout_plan_free(to_planes);
  relayout_layout_free(by_plane);
  relayout_layout_free(by_stick);
}

int main(int argc, char** argv) {
  void (*const jobs[])(void) = {scatter_and_gather,
                                describe,
                                padded,
                                transpose,
                                sum,
                                sum_rims,
                                cells,
                                precision,
                                submatrix,
                                batch,
                                several_types,
                                shared_nodes,
                                meanwhile,
                                loop,
                                files,
                                restart,
                                tiles,
                                sticks};
  MPI_Init(&argc, &argv);
  for (size_t n = 0; n < sizeof(jobs) / sizeof(jobs[0]); ++n) {
    begin();
    jobs[n]();
    relayout_layout_free(rows);
    relayout_layout_free(cols);
    relayout_context_free(context);
  }
  MPI_Finalize();
}
