/* The C API from C, on 4 ranks. */

#include "tests/bindings/c/require.h"

static int rank;

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  relayout_context* context;
  OK(relayout_context_create(MPI_COMM_WORLD, "", 1 << 20, &context));

  /* Rank r has the rows 2r and 2r + 1 of an 8x8 matrix. The grid gives them to rank r + 1, in two
   * blocks. */
  const int descriptor[9] = {1, 0, 8, 8, 2, 8, 0, 0, 2};
  const int64_t row_splits[] = {0, 2, 4, 6, 8}, col_splits[] = {0, 3, 8};
  const int owners[] = {1, 1, 2, 2, 3, 3, 0, 0};
  relayout_layout *slabs, *grid, *placed, *bad;
  OK(relayout_layout_from_descriptor(descriptor, 4, 1, RELAYOUT_ROW_MAJOR, NULL, &slabs));
  OK(relayout_layout_grid(4, row_splits, 2, col_splits, owners, &grid));

  const relayout_transform batch[] = {{slabs, grid, RELAYOUT_IDENTITY, RELAYOUT_ALL, 0},
                                      {slabs, grid, RELAYOUT_TRANSPOSE, RELAYOUT_UPPER, 1}};
  relayout_plan* plan;
  relayout_summary summary;
  int relabeling[4];
  OK(relayout_find_relabeling(RELAYOUT_I32, 1, batch, 4, RELAYOUT_RELABEL_OPTIMAL, relabeling,
                              &summary));
  REQUIRE(summary.remote_bytes_before == 256 && summary.remote_bytes_after == 0);
  OK(relayout_plan_create(context, RELAYOUT_I32, 2, batch, RELAYOUT_RELABEL_OPTIMAL, NULL, &plan));
  OK(relayout_plan_summary(plan, relabeling, &summary));
  REQUIRE(relabeling[(rank + 1) % 4] == rank && summary.total_bytes == 4 * (64 + 28));
  MPI_Comm relabeled;
  int label;
  OK(relayout_plan_communicator(plan, &relabeled));
  MPI_Comm_rank(relabeled, &label);
  REQUIRE(label == (rank + 1) % 4);

  relayout_block blocks[2];
  int64_t count;
  OK(relayout_plan_target(plan, 0, &placed));
  OK(relayout_layout_blocks(placed, rank, 2, blocks, &count));
  REQUIRE(count == 2 && blocks[1].row == rank && blocks[1].first_col == 3 && blocks[1].cols == 5);

  int b[2][8], left[2][3], right[5][2], upper[8][2];
  for (int n = 0; n < 16; ++n) {
    b[n / 8][n % 8] = 10 * (2 * rank + n / 8) + n % 8;
    upper[n % 8][n / 8] = 1;
  }
  const relayout_block_storage places[] = {{rank, 1, right, 0, RELAYOUT_COLUMN_MAJOR},
                                           {rank, 0, left, 0, RELAYOUT_ROW_MAJOR}};
  const int alpha = 2, beta = -1;
  const relayout_storage source = {.data = b, .order = RELAYOUT_ROW_MAJOR};
  relayout_operands operands[] = {{NULL, source, NULL, {.blocks = places, .block_count = 2}},
                                  {&alpha, source, &beta, {.data = upper}}};

  operands[1].target.leading_dimension = rank == 2 ? 1 : 2;
  FAILS(relayout_plan_execute(plan, 2, operands),
        "rank 2: batch member 1: target: the leading dimension is 1");
  operands[1].target.leading_dimension = 2;
  FAILS(rank == 3 ? relayout_plan_refuse(plan, "mine") : relayout_plan_execute(plan, 2, operands),
        "rank 3: mine");
  OK(relayout_plan_execute(plan, 2, operands));
  for (int n = 0; n < 16; ++n) {
    const int i = n / 8, col = n % 8, row = 2 * rank + i;
    REQUIRE((col < 3 ? left[i][col] : right[col - 3][i]) == 10 * row + col);
    REQUIRE(upper[col][i] == (col > row ? 2 * (10 * col + row) - 1 : 1));
  }

  /* Unchecked, a fault reaches the ranks that needed the faulty one's data. */
  OK(relayout_plan_set_checked(plan, 0));
  if (rank == 2) FAILS(relayout_plan_refuse(plan, "mine"), "mine");
  if (rank == 3) OK(relayout_plan_execute(plan, 2, operands));
  if (rank < 2) FAILS(relayout_plan_execute(plan, 2, operands), "rank 2 has bad operands");
  left[1][2] = -1;
  OK(relayout_plan_execute(plan, 2, operands));
  REQUIRE(left[1][2] == 10 * (2 * rank + 1) + 2);

#if READS_FILES
  /* Two hosts on a link of 1 byte a second. Each has 2 x 8 elements for the other, or none. */
  relayout_topology* topology;
  FAILS(relayout_topology_read("/dev/null/none", &topology), "cannot read /dev/null/none");
  OK(
      relayout_topology_parse("{\"hosts\": \"a,b\", \"latency_s\": [[0, 0], [0, 0]], "
                              "\"bandwidth_bytes_per_s\": [[\"inf\", 1], [1, \"inf\"]]}",
                              &topology));
  relayout_options options = {RELAYOUT_RELABEL_FASTEST, NULL, topology, "a, a, b, b"};
  relayout_prediction alone, together;
  relayout_plan* timed;
  OK(relayout_find_relabeling_with(RELAYOUT_F32, 1, batch, 4, &options, NULL, NULL, &alone));
  OK(relayout_plan_create_with(context, RELAYOUT_F32, 1, batch, &options, &timed));
  OK(relayout_plan_prediction(timed, &together));
  REQUIRE(alone.known && alone.time_before_s == 64 && alone.time_after_s == 0);
  REQUIRE(together.known && together.time_before_s == 64 && together.time_bound_s == 0);
  relayout_plan_free(timed);
  OK(relayout_plan_prediction(plan, &together));
  REQUIRE(!together.known);
  options.hosts = "a,b";
  FAILS(relayout_plan_create_with(context, RELAYOUT_F32, 1, batch, &options, &timed),
        "2 host names were given for 4 ranks");
  relayout_topology_free(topology);
#endif

  relayout_plan* none;
  OK(relayout_layout_block_cyclic(8, 8, rank == 1 ? 0 : 2, 2, 2, 2, RELAYOUT_ROW_MAJOR, NULL, 0, 0,
                                  &bad));
  const relayout_transform faulty[] = {
      {slabs, bad, 0, 0, 0}, {rank == 0 ? NULL : slabs, grid, 0, 0, 0}, {slabs, grid, 9, 0, 0}};
  FAILS(relayout_plan_create(context, RELAYOUT_F32, 1, &faulty[0], 0, NULL, &none),
        "rank 1: target layout: the block's row count is 0");
  FAILS(relayout_plan_create(context, RELAYOUT_F32, 1, &faulty[1], 0, NULL, &none),
        "rank 0: source layout: it is NULL");
  FAILS(relayout_plan_create(context, RELAYOUT_F32, 1, &faulty[2], 0, NULL, &none),
        "9 is not an op");
  FAILS(relayout_plan_create(context, 77, 1, batch, 0, NULL, &none), "77 is not an element type");
  FAILS(relayout_plan_execute(none, 1, operands), "plan is NULL");

  relayout_layout_free(bad);
  relayout_layout_free(placed);
  relayout_layout_free(grid);
  relayout_layout_free(slabs);
  relayout_context_free(context);
  const MPI_Fint world = MPI_Comm_c2f(MPI_COMM_WORLD);
  MPI_Finalize();
  FAILS(relayout_context_create_f(world, "", 0, &context), "MPI is not running");
  FAILS(relayout_plan_execute(plan, 2, operands), "MPI has been finalized");
  relayout_plan_free(plan);
  return 0;
}
