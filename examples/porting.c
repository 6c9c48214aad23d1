/* The program of docs/porting.md: a transpose and a halo exchange, each by hand and by Relayout. It
 * runs on up to 7 ranks. */

#include <relayout/relayout.h>
#include <stdio.h>
#include <string.h>

enum { NX = 10, NY = 7, MOST_RANKS = NY };

static int rank, ranks;

static void check(int status) {
  if (status == RELAYOUT_OK) return;
  fprintf(stderr, "%s\n", relayout_error_message());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

/* Where a rank's part of so many begins. */
static int edge(int length, int part) { return length * part / ranks; }
static int share(int length, int part) { return edge(length, part + 1) - edge(length, part); }

/* From a[my x][NY] to b[my y][NX]. */
static void transpose_by_hand(double a[][NY], double b[][NX]) {
  double out[NX * NY], in[NX * NY];
  int sent[MOST_RANKS], from[MOST_RANKS], got[MOST_RANKS], to[MOST_RANKS];
  for (int peer = 0, n = 0; peer < ranks; ++peer) {
    from[peer] = n;
    for (int y = edge(NY, peer); y < edge(NY, peer + 1); ++y) {
      for (int x = 0; x < share(NX, rank); ++x) out[n++] = a[x][y];
    }
    sent[peer] = n - from[peer];
    to[peer] = edge(NX, peer) * share(NY, rank);
    got[peer] = share(NX, peer) * share(NY, rank);
  }
  MPI_Alltoallv(out, sent, from, MPI_DOUBLE, in, got, to, MPI_DOUBLE, MPI_COMM_WORLD);
  for (int peer = 0, n = 0; peer < ranks; ++peer) {
    for (int y = 0; y < share(NY, rank); ++y) {
      for (int x = edge(NX, peer); x < edge(NX, peer + 1); ++x) b[y][x] = in[n++];
    }
  }
}

/* u[0] and u[mine + 1] are the rims. */
static void halo_by_hand(double u[][NY], int mine) {
  const int below = (rank + ranks - 1) % ranks, above = (rank + 1) % ranks;
  MPI_Sendrecv(u[1], NY, MPI_DOUBLE, below, 0, u[mine + 1], NY, MPI_DOUBLE, above, 0,
               MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  MPI_Sendrecv(u[mine], NY, MPI_DOUBLE, above, 0, u[0], NY, MPI_DOUBLE, below, 0, MPI_COMM_WORLD,
               MPI_STATUS_IGNORE);
}

static void by_relayout(double a[][NY], double b[][NX], double u[][NY]) {
  relayout_context* context;
  check(relayout_make_context(MPI_COMM_WORLD, NULL, &context));
  const relayout_own_part_t my_x =
      RELAYOUT_INIT(relayout_own_part_t, .start = (int64_t[]){edge(NX, rank), 0},
                    .stop = (int64_t[]){edge(NX, rank + 1), NY});
  const relayout_own_part_t my_y =
      RELAYOUT_INIT(relayout_own_part_t, .start = (int64_t[]){edge(NY, rank), 0},
                    .stop = (int64_t[]){edge(NY, rank + 1), NX});
  relayout_layout *by_x, *by_y;
  check(relayout_make_layout(context, 2, (int64_t[]){NX, NY}, &my_x, &by_x));
  check(relayout_make_layout(context, 2, (int64_t[]){NY, NX}, &my_y, &by_y));

  const relayout_transform_t turn =
      RELAYOUT_INIT(relayout_transform_t, .source = by_x, .target = by_y, .op = RELAYOUT_TRANSPOSE);
  relayout_plan* transpose;
  check(relayout_make_plan(context, RELAYOUT_F64, 1, &turn, NULL, &transpose));

  const relayout_view_t from =
      RELAYOUT_INIT(relayout_view_t, .data = a, .order = RELAYOUT_ROW_MAJOR);
  const relayout_view_t to = RELAYOUT_INIT(relayout_view_t, .data = b, .order = RELAYOUT_ROW_MAJOR);
  check(relayout_execute(transpose, &from, &to, NULL, NULL));

  relayout_layout* halo = relayout_with_halo(by_x, 2, (int64_t[]){1, 0}, (int[]){1, 0});
  const relayout_transform_t rims =
      RELAYOUT_INIT(relayout_transform_t, .source = halo, .target = halo);
  relayout_plan* fill;
  check(relayout_make_plan(context, RELAYOUT_F64, 1, &rims, NULL, &fill));
  const relayout_view_t field =
      RELAYOUT_INIT(relayout_view_t, .data = u, .order = RELAYOUT_ROW_MAJOR);
  check(relayout_execute(fill, &field, &field, NULL, NULL));

  relayout_plan_free(fill);
  relayout_plan_free(transpose);
  relayout_layout_free(halo);
  relayout_layout_free(by_y);
  relayout_layout_free(by_x);
  relayout_context_free(context);
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (ranks > MOST_RANKS) return MPI_Abort(MPI_COMM_WORLD, 2);
  static double a[NX][NY], b[2][NY][NX], u[2][NX + 2][NY];
  for (int x = 0; x < share(NX, rank); ++x) {
    for (int y = 0; y < NY; ++y)
      a[x][y] = u[0][x + 1][y] = u[1][x + 1][y] = 100 * (edge(NX, rank) + x) + y + 1;
  }
  transpose_by_hand(a, b[0]);
  halo_by_hand(u[0], share(NX, rank));
  by_relayout(a, b[1], u[1]);
  int same = memcmp((char*)b[0], (char*)b[1], sizeof(b[0])) == 0 &&
             memcmp((char*)u[0], (char*)u[1], sizeof(u[0])) == 0;
  MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, MPI_COMM_WORLD);
  if (rank == 0) printf("the same bits as by hand: %s\n", same ? "yes" : "no");
  MPI_Finalize();
  return !same;
}
