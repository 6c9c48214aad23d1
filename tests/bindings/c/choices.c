/* Declines and pins a profile, and takes a budget. The daemon has two versions of "site". */

#include <relayout/relayout.h>
#include <stddef.h>

#include "require.h"

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  relayout_context* context;
  OK(relayout_make_context(MPI_COMM_WORLD, NULL, &context));
  const int64_t shape[] = {8, 8};
  const int grids[][2] = {{4, 1}, {1, 4}};
  relayout_layout* sides[2];
  for (int n = 0; n < 2; ++n) sides[n] = relayout_split(2, shape, grids[n], NULL);
  const relayout_transform_t transform =
      RELAYOUT_INIT(relayout_transform_t, .source = sides[0], .target = sides[1]);

  const char* asked[] = {"", "site@1", "@none"};
  const char* priced_by[] = {"site (version 2)", "site (version 1)", ""};
  relayout_plan_options_t options =
      RELAYOUT_INIT(relayout_plan_options_t, .relabel = RELAYOUT_RELABEL_OPTIMAL);
  relayout_summary_t summary = RELAYOUT_INIT(relayout_summary_t, .relabeling = NULL);
  relayout_plan* plan;
  for (int n = 0; n < 3; ++n) {
    options.profile = asked[n];
    OK(relayout_make_plan(context, RELAYOUT_F64, 1, &transform, &options, &plan));
    OK(relayout_get_summary(plan, &summary));
    REQUIRE(summary.from_daemon && !summary.cut_short && !strcmp(summary.profile, priced_by[n]));
    relayout_plan_free(plan);
  }
  options.profile = "site@9";
  REQUIRE(relayout_make_plan(context, RELAYOUT_F64, 1, &transform, &options, &plan) != RELAYOUT_OK);
  REQUIRE(strstr(relayout_error_message(), "no version 9") != NULL);

  options.profile = "@none";
  options.relabel = RELAYOUT_RELABEL_FASTEST;
  options.budget = 1e-9;
  OK(relayout_find_summary(4, RELAYOUT_F64, 1, &transform, &options, &summary));
  REQUIRE(summary.cut_short == 1);

  /* A program of the release before has shorter structures, and other things behind them. */
  options.size = offsetof(relayout_plan_options_t, budget);
  options.budget = -1;
  summary.size = offsetof(relayout_summary_t, cut_short);
  summary.cut_short = 77;
  OK(relayout_find_summary(4, RELAYOUT_F64, 1, &transform, &options, &summary));
  REQUIRE(summary.cut_short == 77 && summary.total_bytes == 512);

  int rank;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0) puts("ok");
  for (int n = 0; n < 2; ++n) relayout_layout_free(sides[n]);
  relayout_context_free(context);
  MPI_Finalize();
  return 0;
}
