#pragma once

/* ScaLAPACK's routines with COSTA's prefix, from costa::costa_prefixed_scalapack. Complex values
 * are passed as pointers to pairs of reals. */

#include <relayout/scalapack.h>

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(bugprone-macro-parentheses,bugprone-reserved-identifier,readability-identifier-naming)
 */
#define RELAYOUT_DECLARE_COSTA(name, NAME, parameters) \
  RELAYOUT_EXPORT void costa_##name parameters;        \
  RELAYOUT_EXPORT void costa_##name##_ parameters;     \
  RELAYOUT_EXPORT void costa_##name##__ parameters;    \
  RELAYOUT_EXPORT void COSTA_##NAME parameters;

RELAYOUT_DECLARE_COSTA(psgemr2d, PSGEMR2D, RELAYOUT_GEMR2D_PARAMETERS(float))
RELAYOUT_DECLARE_COSTA(pdgemr2d, PDGEMR2D, RELAYOUT_GEMR2D_PARAMETERS(double))
RELAYOUT_DECLARE_COSTA(pcgemr2d, PCGEMR2D, RELAYOUT_GEMR2D_PARAMETERS(void))
RELAYOUT_DECLARE_COSTA(pzgemr2d, PZGEMR2D, RELAYOUT_GEMR2D_PARAMETERS(void))
RELAYOUT_DECLARE_COSTA(pigemr2d, PIGEMR2D, RELAYOUT_GEMR2D_PARAMETERS(int))
RELAYOUT_DECLARE_COSTA(pstran, PSTRAN, RELAYOUT_TRAN_PARAMETERS(float))
RELAYOUT_DECLARE_COSTA(pdtran, PDTRAN, RELAYOUT_TRAN_PARAMETERS(double))
RELAYOUT_DECLARE_COSTA(pctranu, PCTRANU, RELAYOUT_TRAN_PARAMETERS(void))
RELAYOUT_DECLARE_COSTA(pztranu, PZTRANU, RELAYOUT_TRAN_PARAMETERS(void))
RELAYOUT_DECLARE_COSTA(pctranc, PCTRANC, RELAYOUT_TRAN_PARAMETERS(void))
RELAYOUT_DECLARE_COSTA(pztranc, PZTRANC, RELAYOUT_TRAN_PARAMETERS(void))
/* NOLINTEND(bugprone-macro-parentheses,bugprone-reserved-identifier,readability-identifier-naming)
 */

#ifdef __cplusplus
}
#endif
