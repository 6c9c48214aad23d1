// Every routine under every name. Fortran's hidden string lengths are not read.

#include <relayout/scalapack.h>

#include "bindings/scalapack/routines.hpp"

using relayout::ElementType;
using relayout::scalapack::add;
using relayout::scalapack::redistribute;
using relayout::scalapack::Routine;
using relayout::scalapack::routine_for_ilp64;

// NOLINTBEGIN(bugprone-macro-parentheses,bugprone-reserved-identifier,readability-identifier-naming)
#define ALIAS(other, name) RELAYOUT_EXPORT decltype(name) other __attribute__((alias(#name)));

#ifdef RELAYOUT_COSTA_NAMES
#define FORTRAN_NAMES(name, NAME)          \
  ALIAS(costa_##name, relayout_##name)     \
  ALIAS(costa_##name##_, relayout_##name)  \
  ALIAS(costa_##name##__, relayout_##name) \
  ALIAS(COSTA_##NAME, relayout_##name)
#else
#define FORTRAN_NAMES(name, NAME)            \
  ALIAS(name, relayout_##name)               \
  ALIAS(name##_, relayout_##name)            \
  ALIAS(name##__, relayout_##name)           \
  ALIAS(NAME, relayout_##name)               \
  ALIAS(relayout_##name##_, relayout_##name) \
  ALIAS(relayout_##name##__, relayout_##name)
#endif

#define ROUTINE(name, Element) \
  constinit static Routine name##_routine = {#name, ElementType::of<Element>()};

#define FORWARD_IF_ILP64(name, ...)                   \
  if (void* wide = routine_for_ilp64(name##_routine)) \
    return reinterpret_cast<decltype(&relayout_##name)>(wide)(__VA_ARGS__);

#define REDIST(x, X, T, Element)                                                                  \
  ROUTINE(p##x##gemr2d, Element)                                                                  \
  ROUTINE(p##x##trmr2d, Element)                                                                  \
  void relayout_Cp##x##gemr2d RELAYOUT_C_GEMR2D_PARAMETERS(T) {                                   \
    redistribute(p##x##gemr2d_routine, nullptr, nullptr, m, n, {a, ia, ja, desca},                \
                 {b, ib, jb, descb}, context);                                                    \
  }                                                                                               \
  void relayout_Cp##x##trmr2d RELAYOUT_C_TRMR2D_PARAMETERS(T) {                                   \
    redistribute(p##x##trmr2d_routine, uplo, diag, m, n, {a, ia, ja, desca}, {b, ib, jb, descb},  \
                 context);                                                                        \
  }                                                                                               \
  void relayout_p##x##gemr2d RELAYOUT_GEMR2D_PARAMETERS(T) {                                      \
    FORWARD_IF_ILP64(p##x##gemr2d, m, n, a, ia, ja, desca, b, ib, jb, descb, context)             \
    relayout_Cp##x##gemr2d(*m, *n, a, *ia, *ja, desca, b, *ib, *jb, descb, *context);             \
  }                                                                                               \
  void relayout_p##x##trmr2d RELAYOUT_TRMR2D_PARAMETERS(T) {                                      \
    FORWARD_IF_ILP64(p##x##trmr2d, uplo, diag, m, n, a, ia, ja, desca, b, ib, jb, descb, context) \
    relayout_Cp##x##trmr2d(uplo, diag, *m, *n, a, *ia, *ja, desca, b, *ib, *jb, descb, *context); \
  }                                                                                               \
  ALIAS(Cp##x##gemr2d, relayout_Cp##x##gemr2d)                                                    \
  ALIAS(Cp##x##trmr2d, relayout_Cp##x##trmr2d)                                                    \
  FORTRAN_NAMES(p##x##gemr2d, P##X##GEMR2D)                                                       \
  FORTRAN_NAMES(p##x##trmr2d, P##X##TRMR2D)

// The arguments after `trans` are the routine's leading ones, up to `m`.
#define ADD(name, NAME, Element, parameters, uplo, trans, ...)                                    \
  ROUTINE(name, Element)                                                                          \
  void relayout_##name parameters {                                                               \
    FORWARD_IF_ILP64(name, __VA_ARGS__, n, alpha, a, ia, ja, desca, beta, c, ic, jc, descc)       \
    void* hidden = add(name##_routine, uplo, trans, *m, *n, alpha, {a, *ia, *ja, desca}, beta,    \
                       {c, *ic, *jc, descc});                                                     \
    if (hidden == nullptr) return;                                                                \
    reinterpret_cast<decltype(&relayout_##name)>(hidden)(__VA_ARGS__, n, alpha, a, ia, ja, desca, \
                                                         beta, c, ic, jc, descc);                 \
  }                                                                                               \
  FORTRAN_NAMES(name, NAME)

#define ADDS(x, X, T, Element)                                                                   \
  ADD(p##x##geadd, P##X##GEADD, Element, RELAYOUT_GEADD_PARAMETERS(T), nullptr, trans, trans, m) \
  ADD(p##x##tradd, P##X##TRADD, Element, RELAYOUT_TRADD_PARAMETERS(T), uplo, trans, uplo, trans, m)

#define TRAN(name, NAME, T, Element, trans) \
  ADD(name, NAME, Element, RELAYOUT_TRAN_PARAMETERS(T), nullptr, trans, m)

extern "C" {
REDIST(s, S, float, float)
REDIST(d, D, double, double)
REDIST(c, C, void, std::complex<float>)
REDIST(z, Z, void, std::complex<double>)
REDIST(i, I, int, int)
ADDS(s, S, float, float)
ADDS(d, D, double, double)
ADDS(c, C, void, std::complex<float>)
ADDS(z, Z, void, std::complex<double>)
TRAN(pstran, PSTRAN, float, float, "T")
TRAN(pdtran, PDTRAN, double, double, "T")
TRAN(pctranu, PCTRANU, void, std::complex<float>, "T")
TRAN(pztranu, PZTRANU, void, std::complex<double>, "T")
TRAN(pctranc, PCTRANC, void, std::complex<float>, "C")
TRAN(pztranc, PZTRANC, void, std::complex<double>, "C")
}
// NOLINTEND(bugprone-macro-parentheses,bugprone-reserved-identifier,readability-identifier-naming)
