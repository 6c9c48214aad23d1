/* Open files, on 3 ranks. */

#include "require.h"

#define VIEW(...) RELAYOUT_INIT(relayout_view_t, __VA_ARGS__)
#define OPTIONS(...) RELAYOUT_INIT(relayout_file_options_t, __VA_ARGS__)

static const char* const kPath = "c_files_test.h5";
static relayout_context* context;
static relayout_layout* rows;
static int rank;

static void write_two_fields(void) {
  double mine[2] = {10 * rank, 10 * rank + 1};
  const relayout_view_t view = VIEW(.data = mine);
  relayout_file* file = NULL;
  FAILS(relayout_open(context, kPath, "a", &file), "the mode is 'a'");
  OK(relayout_open(context, kPath, "w", &file));
  OK(relayout_file_save(file, RELAYOUT_F64, &view, rows, &OPTIONS(.name = "fields/u")));
  FAILS(relayout_file_save(file, RELAYOUT_F64, &view, rows, NULL), "needs a name");
  OK(relayout_file_save(file, RELAYOUT_CONVERT(RELAYOUT_F64, RELAYOUT_F32), &view, rows,
                        &OPTIONS(.name = "v", .start = (int64_t[]){0, 2},
                                 .shape = (int64_t[]){3, 5}, .byte_order = RELAYOUT_BIG_ENDIAN)));
  OK(relayout_file_close(file));
  FAILS(relayout_file_save(file, RELAYOUT_F64, &view, rows, &OPTIONS(.name = "w")), "closed");
  relayout_file_free(file);

  /* One that is never closed changes nothing. */
  OK(relayout_open(context, kPath, "w", &file));
  relayout_file_free(file);
}

static void read_them(void) {
  relayout_file* file = NULL;
  OK(relayout_open(context, kPath, "r", &file));
  int64_t count = 0;
  const char* const* names = NULL;
  OK(relayout_file_names(file, &count, &names));
  REQUIRE(count == 2 && strcmp(names[0], "fields/u") == 0 && strcmp(names[1], "v") == 0);
  relayout_file_header_t header = {.size = sizeof(header)};
  OK(relayout_file_read_header(file, "v", &header));
  REQUIRE(header.shape[1] == 5 && header.type == RELAYOUT_F32 &&
          strcmp(header.descr, "'>f4'") == 0);
  double got[2] = {-1, -1};
  const relayout_view_t view = VIEW(.data = got);
  OK(relayout_file_load(file, RELAYOUT_F64, rows, &view,
                        &OPTIONS(.name = "v", .start = (int64_t[]){0, 3})));
  REQUIRE(got[0] == 10 * rank + 1 && got[1] == 0);
  FAILS(relayout_file_load(file, RELAYOUT_F64, rows, &view, &OPTIONS(.name = "u")),
        "no dataset 'u'; it has fields/u, v");
  FAILS(relayout_file_save(file, RELAYOUT_F64, &view, rows, &OPTIONS(.name = "v")), "for reading");
  relayout_file_free(file);
  OK(relayout_load(context, kPath, RELAYOUT_F64, rows, &view, &OPTIONS(.name = "/fields/u")));
  REQUIRE(got[0] == 10 * rank && got[1] == 10 * rank + 1);
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  OK(relayout_make_context(MPI_COMM_WORLD, NULL, &context));
  rows = relayout_split(2, (int64_t[]){3, 2}, (int[]){3, 1}, NULL);
  write_two_fields();
  read_them();
  if (rank == 0) remove(kPath);
  relayout_layout_free(rows);
  relayout_context_free(context);
  MPI_Finalize();
}
