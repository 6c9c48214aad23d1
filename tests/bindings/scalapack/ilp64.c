/* Debian has no ILP64 ScaLAPACK. With LIBRARY this is as much of one as the drop-in sees, and
 * without it a program that calls it. */

#include <stdint.h>
#include <stdio.h>

/* NOLINTBEGIN(readability-identifier-naming) */
void pdgemr2d_(const int64_t* m, const int64_t* n, const double* a, const int64_t* ia,
               const int64_t* ja, const int64_t* desca, double* b, const int64_t* ib,
               const int64_t* jb, const int64_t* descb, const int64_t* context);

#ifdef LIBRARY
void blacs_gridinfo_(const int64_t* context, int64_t* rows, int64_t* cols, int64_t* row,
                     int64_t* col) {
  *rows = *cols = *context == 0 ? 1 : -1;
  *row = *col = *context == 0 ? 0 : -1;
}

void pdgemr2d_(const int64_t* m, const int64_t* n, const double* a, const int64_t* ia,
               const int64_t* ja, const int64_t* desca, double* b, const int64_t* ib,
               const int64_t* jb, const int64_t* descb, const int64_t* context) {
  *b = *a + (double)(*m + *n + *ia + *ja + desca[8] + *ib + *jb + descb[8] + *context);
}
#else
int main(void) {
  const int64_t one = 1, context = 0, descriptor[] = {1, 0, 1, 1, 1, 1, 0, 0, 1};
  const double a = 100;
  double b = 0;
  for (int n = 0; n < 2; ++n)
    pdgemr2d_(&one, &one, &a, &one, &one, descriptor, &b, &one, &one, descriptor, &context);
  printf("%g\n", b);
  return 0;
}
#endif
/* NOLINTEND(readability-identifier-naming) */
