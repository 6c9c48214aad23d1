#pragma once

/* The drop-in's routines under names of their own, for programs that also call ScaLAPACK's. The
 * arguments are ScaLAPACK's. Complex values are passed as pointers to pairs of reals. Fortran
 * calls the same names, for example `call relayout_pdtran(...)`.
 *
 * The integers are those of the program's BLACS. If they have 64 bits, define RELAYOUT_ILP64. */

#include <relayout/export.h>

/* NOLINTBEGIN(modernize-*,readability-identifier-naming) */
#ifdef RELAYOUT_ILP64
#include <stdint.h>
typedef int64_t relayout_int;
#else
typedef int relayout_int;
#endif
/* NOLINTEND(modernize-*,readability-identifier-naming) */

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(bugprone-macro-parentheses,readability-identifier-naming) */
#define RELAYOUT_GEMR2D_PARAMETERS(T)                                                \
  (const relayout_int* m, const relayout_int* n, const T* a, const relayout_int* ia, \
   const relayout_int* ja, const relayout_int* desca, T* b, const relayout_int* ib,  \
   const relayout_int* jb, const relayout_int* descb, const relayout_int* context)
#define RELAYOUT_TRMR2D_PARAMETERS(T)                                                            \
  (const char* uplo, const char* diag, const relayout_int* m, const relayout_int* n, const T* a, \
   const relayout_int* ia, const relayout_int* ja, const relayout_int* desca, T* b,              \
   const relayout_int* ib, const relayout_int* jb, const relayout_int* descb,                    \
   const relayout_int* context)
#define RELAYOUT_C_GEMR2D_PARAMETERS(T)                                                          \
  (relayout_int m, relayout_int n, const T* a, relayout_int ia, relayout_int ja,                 \
   const relayout_int* desca, T* b, relayout_int ib, relayout_int jb, const relayout_int* descb, \
   relayout_int context)
#define RELAYOUT_C_TRMR2D_PARAMETERS(T)                                                \
  (const char* uplo, const char* diag, relayout_int m, relayout_int n, const T* a,     \
   relayout_int ia, relayout_int ja, const relayout_int* desca, T* b, relayout_int ib, \
   relayout_int jb, const relayout_int* descb, relayout_int context)
#define RELAYOUT_TRAN_PARAMETERS(T)                                                                \
  (const relayout_int* m, const relayout_int* n, const T* alpha, const T* a,                       \
   const relayout_int* ia, const relayout_int* ja, const relayout_int* desca, const T* beta, T* c, \
   const relayout_int* ic, const relayout_int* jc, const relayout_int* descc)
#define RELAYOUT_GEADD_PARAMETERS(T)                                                               \
  (const char* trans, const relayout_int* m, const relayout_int* n, const T* alpha, const T* a,    \
   const relayout_int* ia, const relayout_int* ja, const relayout_int* desca, const T* beta, T* c, \
   const relayout_int* ic, const relayout_int* jc, const relayout_int* descc)
#define RELAYOUT_TRADD_PARAMETERS(T)                                                               \
  (const char* uplo, const char* trans, const relayout_int* m, const relayout_int* n,              \
   const T* alpha, const T* a, const relayout_int* ia, const relayout_int* ja,                     \
   const relayout_int* desca, const T* beta, T* c, const relayout_int* ic, const relayout_int* jc, \
   const relayout_int* descc)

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
RELAYOUT_DECLARE_REDIST(i, relayout_int)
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
