/* Makes the slip that the argument names, three times. */

#include "require.h"

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  relayout_context* context;
  OK(relayout_make_context(MPI_COMM_SELF, NULL, &context));
  relayout_layout* const whole = relayout_split(2, (int64_t[]){3, 3}, (int[]){1, 1}, NULL);
  double b[9] = {1, 2, 3, 4, 5, 6, 7, 8, 9};
  double a[9];
  const int axes[] = {1, 0};
  const int64_t in_elements[] = {3, 1};
  const int64_t in_bytes[] = {24, 8};
  relayout_transform_t transform =
      RELAYOUT_INIT(relayout_transform_t, .source = whole, .target = whole, .axes = axes);
  relayout_view_t source = RELAYOUT_INIT(relayout_view_t, .data = b);
  const relayout_view_t target = RELAYOUT_INIT(relayout_view_t, .data = a);
  transform.axis_count = strcmp(argv[1], "axes") == 0 ? 0 : 2;
  source.strides = strcmp(argv[1], "strides") == 0 ? in_elements : in_bytes;
  for (int n = 0; n < 3; ++n)
    OK(relayout_reshard(context, RELAYOUT_F64, &transform, &source, &target));
  relayout_layout_free(whole);
  relayout_context_free(context);
  MPI_Finalize();
}
