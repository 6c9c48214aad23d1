/* heat.py in C. Each of the four programs goes on from the file of any other.
 *
 *     mpirun -np 4 ./heat state.h5 30 */

#include <relayout/relayout.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ROWS = 90, COLS = 70 };

#define VIEW(array) RELAYOUT_INIT(relayout_view_t, .data = (array), .order = RELAYOUT_ROW_MAJOR)
#define NAMED(text) RELAYOUT_INIT(relayout_file_options_t, .name = (text))

static void check(int status) {
  if (status == RELAYOUT_OK) return;
  fprintf(stderr, "%s\n", relayout_error_message());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static void begin(double u[ROWS][COLS]) {
  for (int i = 0; i < ROWS; ++i) {
    for (int j = 0; j < COLS; ++j) u[i][j] = (i * 37 + j * 11) % 101 / 7.0;
  }
}

static double next_value(double own, double up, double down, double left, double right) {
  return own / 2 + ((up + down) + (left + right)) / 8;
}

/* `shape` is that of u, with its rim. */
static void step(double* u, const int64_t* shape) {
  static double old[(ROWS + 2) * (COLS + 2)];
  const int64_t row = shape[1];
  memcpy(old, u, shape[0] * row * sizeof(double));
  for (int64_t i = 1; i + 1 < shape[0]; ++i) {
    for (int64_t n = i * row + 1; n + 1 < (i + 1) * row; ++n)
      u[n] = next_value(old[n], old[n - row], old[n + row], old[n - 1], old[n + 1]);
  }
}

static int is_as_serial(double result[ROWS][COLS], int64_t steps) {
  static double u[2][ROWS][COLS];
  begin(u[0]);
  for (int64_t n = 0; n < steps; ++n) {
    double(*old)[COLS] = u[n % 2];
    for (int i = 0; i < ROWS; ++i) {
      for (int j = 0; j < COLS; ++j) {
        u[1 - n % 2][i][j] =
            next_value(old[i][j], old[(i + ROWS - 1) % ROWS][j], old[(i + 1) % ROWS][j],
                       old[i][(j + COLS - 1) % COLS], old[i][(j + 1) % COLS]);
      }
    }
  }
  return memcmp((const char*)result, (const char*)u[steps % 2], sizeof(u[0])) == 0;
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  if (argc < 3) return MPI_Abort(MPI_COMM_WORLD, 2);
  const char* const path = argv[1];
  const long steps = strtol(argv[2], NULL, 10);
  static double whole[ROWS][COLS], u[(ROWS + 2) * (COLS + 2)];
  relayout_context* context;
  int rank, ranks, grid[2] = {0, 0};
  check(relayout_make_context(MPI_COMM_WORLD, NULL, &context));
  check(relayout_context_rank(context, &rank, &ranks));
  int is_restart = access(path, F_OK) == 0;
  MPI_Bcast(&is_restart, 1, MPI_INT, 0, MPI_COMM_WORLD);

  MPI_Dims_create(ranks, 2, grid);
  relayout_layout* boxes = relayout_split(2, (int64_t[]){ROWS, COLS}, grid, NULL);
  relayout_layout* halo = relayout_with_halo(boxes, 2, (int64_t[]){1, 1}, (int[]){1, 1});
  relayout_plan* fill;
  check(relayout_make_plan(context, RELAYOUT_F64, 1,
                           &RELAYOUT_INIT(relayout_transform_t, .source = halo, .target = halo),
                           &RELAYOUT_INIT(relayout_plan_options_t, .unchecked = 1), &fill));
  int64_t shape[2];
  check(relayout_local_shape(halo, rank, shape));

  relayout_layout* one = relayout_split(1, (int64_t[]){1}, (int[]){1}, NULL);
  int* zeros = calloc(ranks, sizeof(int));
  relayout_layout* counter = relayout_replicated(one, ranks, zeros);
  relayout_file* file;
  int64_t done = 0;
  if (is_restart) {
    check(relayout_open(context, path, "r", &file));
    check(relayout_file_load(file, RELAYOUT_F64, halo, &VIEW(u), &NAMED("temperature")));
    check(relayout_file_load(file, RELAYOUT_I64, counter, &VIEW(&done), &NAMED("step")));
    relayout_file_free(file);
  } else {
    begin(whole);
    check(relayout_scatter(context, RELAYOUT_F64, &VIEW(whole), halo, &VIEW(u), 0));
  }

  for (long n = 0; n < steps; ++n, ++done) {
    check(relayout_execute(fill, &VIEW(u), &VIEW(u), NULL, NULL));
    step(u, shape);
  }

  check(relayout_open(context, path, "w", &file));
  check(relayout_file_save(file, RELAYOUT_F64, &VIEW(u), halo, &NAMED("temperature")));
  check(relayout_file_save(file, RELAYOUT_I64, &VIEW(&done), counter, &NAMED("step")));
  check(relayout_file_close(file));
  relayout_file_free(file);

  check(relayout_gather(context, RELAYOUT_F64, &VIEW(u), halo, &VIEW(whole), 0));
  const int is_right = rank > 0 || is_as_serial(whole, done);
  if (rank == 0)
    printf("after %ld steps, the same bits as on one rank: %s\n", (long)done,
           is_right ? "yes" : "no");
  free(zeros);
  relayout_plan_free(fill);
  relayout_layout_free(counter);
  relayout_layout_free(one);
  relayout_layout_free(halo);
  relayout_layout_free(boxes);
  relayout_context_free(context);
  MPI_Finalize();
  return !is_right;
}
