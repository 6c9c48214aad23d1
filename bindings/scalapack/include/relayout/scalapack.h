#pragma once

/* The drop-in's routines under names of their own, for programs that also call ScaLAPACK's. The
 * arguments are ScaLAPACK's. Complex values are passed as pointers to pairs of reals. Fortran
 * calls the same names, for example `call relayout_pdtran(...)`. */

#include <relayout/export.h>

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(bugprone-macro-parentheses,readability-identifier-naming) */
#define RELAYOUT_GEMR2D_PARAMETERS(T)                                                            \
  (const int* m, const int* n, const T* a, const int* ia, const int* ja, const int* desca, T* b, \
   const int* ib, const int* jb, const int* descb, const int* context)
#define RELAYOUT_TRMR2D_PARAMETERS(T)                                                         \
  (const char* uplo, const char* diag, const int* m, const int* n, const T* a, const int* ia, \
   const int* ja, const int* desca, T* b, const int* ib, const int* jb, const int* descb,     \
   const int* context)
#define RELAYOUT_C_GEMR2D_PARAMETERS(T)                                              \
  (int m, int n, const T* a, int ia, int ja, const int* desca, T* b, int ib, int jb, \
   const int* descb, int context)
#define RELAYOUT_C_TRMR2D_PARAMETERS(T)                                                            \
  (const char* uplo, const char* diag, int m, int n, const T* a, int ia, int ja, const int* desca, \
   T* b, int ib, int jb, const int* descb, int context)
#define RELAYOUT_TRAN_PARAMETERS(T)                                                      \
  (const int* m, const int* n, const T* alpha, const T* a, const int* ia, const int* ja, \
   const int* desca, const T* beta, T* c, const int* ic, const int* jc, const int* descc)
#define RELAYOUT_GEADD_PARAMETERS(T)                                                         \
  (const char* trans, const int* m, const int* n, const T* alpha, const T* a, const int* ia, \
   const int* ja, const int* desca, const T* beta, T* c, const int* ic, const int* jc,       \
   const int* descc)
#define RELAYOUT_TRADD_PARAMETERS(T)                                                            \
  (const char* uplo, const char* trans, const int* m, const int* n, const T* alpha, const T* a, \
   const int* ia, const int* ja, const int* desca, const T* beta, T* c, const int* ic,          \
   const int* jc, const int* descc)

#define RELAYOUT_DECLARE_REDIST(x, T)                                          \
  RELAYOUT_EXPORT void relayout_p##x##gemr2d RELAYOUT_GEMR2D_PARAMETERS(T);    \
  RELAYOUT_EXPORT void relayout_p##x##trmr2d RELAYOUT_TRMR2D_PARAMETERS(T);    \
  RELAYOUT_EXPORT void relayout_Cp##x##gemr2d RELAYOUT_C_GEMR2D_PARAMETERS(T); \
  RELAYOUT_EXPORT void relayout_Cp##x##trmr2d RELAYOUT_C_TRMR2D_PARAMETERS(T);
#define RELAYOUT_DECLARE_ADD(x, T)                                        \
  RELAYOUT_EXPORT void relayout_p##x##geadd RELAYOUT_GEADD_PARAMETERS(T); \
  RELAYOUT_EXPORT void relayout_p##x##tradd RELAYOUT_TRADD_PARAMETERS(T);
/* NOLINTEND(bugprone-macro-parentheses,readability-identifier-naming) */

RELAYOUT_DECLARE_REDIST(s, float)
RELAYOUT_DECLARE_REDIST(d, double)
RELAYOUT_DECLARE_REDIST(c, void)
RELAYOUT_DECLARE_REDIST(z, void)
RELAYOUT_DECLARE_REDIST(i, int)
RELAYOUT_DECLARE_ADD(s, float)
RELAYOUT_DECLARE_ADD(d, double)
RELAYOUT_DECLARE_ADD(c, void)
RELAYOUT_DECLARE_ADD(z, void)
RELAYOUT_EXPORT void relayout_pstran RELAYOUT_TRAN_PARAMETERS(float);
RELAYOUT_EXPORT void relayout_pdtran RELAYOUT_TRAN_PARAMETERS(double);
RELAYOUT_EXPORT void relayout_pctranu RELAYOUT_TRAN_PARAMETERS(void);
RELAYOUT_EXPORT void relayout_pztranu RELAYOUT_TRAN_PARAMETERS(void);
RELAYOUT_EXPORT void relayout_pctranc RELAYOUT_TRAN_PARAMETERS(void);
RELAYOUT_EXPORT void relayout_pztranc RELAYOUT_TRAN_PARAMETERS(void);

#ifdef __cplusplus
}
#endif
