// Every routine under every name. Fortran's hidden string lengths are not read.

// Integers are declared wide, and read as wide as the program's are. One that is passed by value
// has a register or a word of the stack to itself in either case.
#define RELAYOUT_ILP64
#include <relayout/scalapack.h>

#include "bindings/scalapack/dispatch.hpp"

using relayout::ElementType;
using relayout::Index;
using relayout::scalapack::dispatch;
using relayout::scalapack::hidden_routine;
using relayout::scalapack::Routine;

namespace {

Index at(const void* integer) { return dispatch().blacs.integer(integer); }
[[maybe_unused]] Index value(Index word) {
  return dispatch().blacs.is_wide() ? word : static_cast<int>(word);
}

}  // namespace

// NOLINTBEGIN(bugprone-macro-parentheses,bugprone-reserved-identifier,readability-identifier-naming)
#define TEXT(name) #name
#define ALIAS(other, name) RELAYOUT_EXPORT decltype(name) other __attribute__((alias(TEXT(name))));

// OWN is the name that a routine is defined under.
#ifdef RELAYOUT_COSTA_NAMES
#define OWN(name) costa_##name
#define ALIASES(name, NAME)         \
  ALIAS(costa_##name##_, OWN(name)) \
  ALIAS(costa_##name##__, OWN(name)) ALIAS(COSTA_##NAME, OWN(name))
#define C_REDIST(name, parameters, uplo, diag, ...)
#else
#define OWN(name) relayout_##name
#define ALIASES(name, NAME)            \
  ALIAS(name, OWN(name))               \
  ALIAS(name##_, OWN(name))            \
  ALIAS(name##__, OWN(name))           \
  ALIAS(NAME, OWN(name))               \
  ALIAS(relayout_##name##_, OWN(name)) \
  ALIAS(relayout_##name##__, OWN(name))
#define C_REDIST(name, parameters, uplo, diag, ...)                                      \
  void relayout_C##name parameters {                                                     \
    if (dispatch().routines == nullptr) {                                                \
      FORWARD(C##name, {}, __VA_ARGS__, n, a, ia, ja, desca, b, ib, jb, descb, context)  \
    }                                                                                    \
    dispatch().routines->redistribute(name##_routine, uplo, diag, value(m), value(n),    \
                                      {a, value(ia), value(ja), desca},                  \
                                      {b, value(ib), value(jb), descb}, value(context)); \
  }                                                                                      \
  ALIAS(C##name, relayout_C##name)
#endif

#define ROUTINE(name, Element) \
  constinit static Routine name##_routine = {#name, ElementType::of<Element>()};

#define FORWARD(name, why, ...)                           \
  static void* const hidden = hidden_routine(#name, why); \
  return reinterpret_cast<decltype(&OWN(name))>(hidden)(__VA_ARGS__);

// In these, the last arguments are the routine's leading ones, up to `m`.
#define MR2D(name, NAME, Element, parameters, c_parameters, uplo, diag, ...)                  \
  ROUTINE(name, Element)                                                                      \
  RELAYOUT_EXPORT void OWN(name) parameters {                                                 \
    if (dispatch().routines == nullptr) {                                                     \
      FORWARD(name, {}, __VA_ARGS__, n, a, ia, ja, desca, b, ib, jb, descb, context)          \
    }                                                                                         \
    dispatch().routines->redistribute(name##_routine, uplo, diag, at(m), at(n),               \
                                      {a, at(ia), at(ja), desca}, {b, at(ib), at(jb), descb}, \
                                      at(context));                                           \
  }                                                                                           \
  C_REDIST(name, c_parameters, uplo, diag, __VA_ARGS__)                                       \
  ALIASES(name, NAME)

#define ADD(name, NAME, Element, parameters, uplo, trans, ...)                                    \
  ROUTINE(name, Element)                                                                          \
  RELAYOUT_EXPORT void OWN(name) parameters {                                                     \
    std::string fault;                                                                            \
    if (dispatch().routines != nullptr) {                                                         \
      fault =                                                                                     \
          dispatch().routines->add(name##_routine, uplo, trans, at(m), at(n), alpha,              \
                                   {a, at(ia), at(ja), desca}, beta, {c, at(ic), at(jc), descc}); \
      if (fault.empty()) return;                                                                  \
    }                                                                                             \
    FORWARD(name, fault, __VA_ARGS__, n, alpha, a, ia, ja, desca, beta, c, ic, jc, descc)         \
  }                                                                                               \
  ALIASES(name, NAME)

#define REDIST(x, X, T, Element)                                           \
  MR2D(p##x##gemr2d, P##X##GEMR2D, Element, RELAYOUT_GEMR2D_PARAMETERS(T), \
       RELAYOUT_C_GEMR2D_PARAMETERS(T), nullptr, nullptr, m)               \
  MR2D(p##x##trmr2d, P##X##TRMR2D, Element, RELAYOUT_TRMR2D_PARAMETERS(T), \
       RELAYOUT_C_TRMR2D_PARAMETERS(T), uplo, diag, uplo, diag, m)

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
REDIST(i, I, relayout_int, int)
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
