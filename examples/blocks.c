/* A five-point stencil on a periodic ocean, which is cut into tiles. Those on land are left out,
 * and each rank holds several of the others. The result has the bits of a serial run. */

#include <relayout/relayout.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROWS = 48, COLS = 64, TILE = 8, STEPS = 20, MOST_TILES = (ROWS / TILE) * (COLS / TILE) };

/* With a rim of 1. */
typedef double Tile[TILE + 2][TILE + 2];

static void check(int status) {
  if (status == RELAYOUT_OK) return;
  fprintf(stderr, "%s\n", relayout_error_message());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static int is_land(int64_t row, int64_t col) { return (row / TILE * 3 + col / TILE) % 7 == 2; }

static double beginning(int64_t row, int64_t col) {
  return is_land(row, col) ? 0 : (double)((row * 37 + col * 11) % 101) / 7;
}

/* The divisions are exact, so a compiler that fuses one with the sum gets the same bits. */
static double next_value(double own, double up, double down, double left, double right) {
  return own / 2 + ((up + down) + (left + right)) / 8;
}

static relayout_layout* make_ocean(int ranks) {
  int64_t corners[MOST_TILES][4];
  int owners[MOST_TILES];
  int count = 0;
  for (int64_t row = 0; row < ROWS; row += TILE) {
    for (int64_t col = 0; col < COLS; col += TILE) {
      if (is_land(row, col)) continue;
      memcpy(corners[count], (int64_t[]){row, col, row + TILE, col + TILE}, sizeof(corners[0]));
      owners[count] = count / 3 % ranks;
      ++count;
    }
  }
  relayout_layout* tiles =
      relayout_numbered_boxes(2, (int64_t[]){ROWS, COLS}, count, corners[0], owners);
  relayout_layout* ocean = relayout_with_halo(tiles, 2, (int64_t[]){1, 1}, (int[]){1, 1});
  relayout_layout_free(tiles);
  return ocean;
}

static void advance(Tile u) {
  Tile old;
  memcpy(old, u, sizeof(old));
  for (int i = 1; i <= TILE; ++i) {
    for (int j = 1; j <= TILE; ++j)
      u[i][j] = next_value(old[i][j], old[i - 1][j], old[i + 1][j], old[i][j - 1], old[i][j + 1]);
  }
}

static int is_as_serial(double result[ROWS][COLS]) {
  static double u[2][ROWS][COLS];
  for (int n = 0; n < ROWS * COLS; ++n) u[0][n / COLS][n % COLS] = beginning(n / COLS, n % COLS);
  for (int step = 0; step < STEPS; ++step) {
    double(*old)[COLS] = u[step % 2];
    for (int i = 0; i < ROWS; ++i) {
      for (int j = 0; j < COLS; ++j) {
        if (is_land(i, j)) continue;
        u[1 - step % 2][i][j] =
            next_value(old[i][j], old[(i + ROWS - 1) % ROWS][j], old[(i + 1) % ROWS][j],
                       old[i][(j + COLS - 1) % COLS], old[i][(j + 1) % COLS]);
      }
    }
  }
  return memcmp((const char*)result, (const char*)u[STEPS % 2], sizeof(u[0])) == 0;
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  relayout_context* context = NULL;
  int rank = 0;
  int ranks = 0;
  check(relayout_make_context(MPI_COMM_WORLD, NULL, &context));
  check(relayout_context_rank(context, &rank, &ranks));
  relayout_layout* ocean = make_ocean(ranks);

  static relayout_local_box mine[MOST_TILES];
  static relayout_view_t views[MOST_TILES];
  static Tile u[MOST_TILES];
  int64_t count = 0;
  check(relayout_local_boxes(ocean, rank, MOST_TILES, mine, &count));
  for (int64_t n = 0; n < count; ++n)
    views[n] = RELAYOUT_INIT(relayout_view_t, .data = u[n], .order = RELAYOUT_ROW_MAJOR);
  const relayout_view_t field =
      RELAYOUT_INIT(relayout_view_t, .blocks = views, .block_count = count);

  for (int64_t n = 0; n < count; ++n) {
    for (int i = 0; i < TILE; ++i) {
      for (int j = 0; j < TILE; ++j)
        u[n][i + 1][j + 1] = beginning(mine[n].start[0] + i, mine[n].start[1] + j);
    }
  }

  const relayout_transform_t faces =
      RELAYOUT_INIT(relayout_transform_t, .source = ocean, .target = ocean, .corners = RELAYOUT_OFF,
                    .missing = RELAYOUT_MISSING_KEEP);
  relayout_plan* fill = NULL;
  check(relayout_make_plan(context, RELAYOUT_F64, 1, &faces, NULL, &fill));
  for (int step = 0; step < STEPS; ++step) {
    check(relayout_execute(fill, &field, &field, NULL, NULL));
    for (int64_t n = 0; n < count; ++n) advance(u[n]);
  }

  static double result[ROWS][COLS];
  const relayout_view_t whole =
      RELAYOUT_INIT(relayout_view_t, .data = result, .order = RELAYOUT_ROW_MAJOR);
  check(relayout_collect(context, RELAYOUT_F64, &field, ocean, &whole, 0, RELAYOUT_MISSING_ZERO));

  const int is_right = rank > 0 || is_as_serial(result);
  if (rank == 0) printf("the same bits as a serial run: %s\n", is_right ? "yes" : "no");
  relayout_plan_free(fill);
  relayout_layout_free(ocean);
  relayout_context_free(context);
  MPI_Finalize();
  return is_right ? EXIT_SUCCESS : EXIT_FAILURE;
}
