#include <fmt/format.h>

#include "bindings/scalapack/grid.hpp"
#include "bindings/scalapack/routines.hpp"

namespace relayout::scalapack {
namespace {

/// Unlike the PBLAS's, this trapezoid always holds a whole triangle and the rectangle beside it:
/// an upper one in a tall matrix starts with full rows, a lower one in a wide matrix with full
/// columns.
Triangle trapezoid(char uplo, char diag, int m, int n) {
  const Index unit = diag == 'U' ? 1 : 0;
  return uplo == 'U' ? Triangle::upper(unit - std::max(m - n, 0))
                     : Triangle::lower(std::max(n - m, 0) - unit);
}

/// A process outside the matrix's grid passes garbage, which is not read.
Operand read(const Argument& argument, int m, int n, char name, std::string& fault) {
  const GridPlace place = grid_place(argument.context());
  if (!place.inside()) return {};
  const Operand operand(argument, place, m, n);
  if (fault.empty()) fault = operand.fault(name, false);
  return operand;
}

}  // namespace

void redistribute(Routine& routine, const char* uplo, const char* diag, int m, int n,
                  const Argument& a, const Argument& b, int context) noexcept {
  try {
    const CallRecord record(routine);
    if (m == 0 || n == 0) return;
    if (blacs_is_ilp64() || a.looks_ilp64() || b.looks_ilp64()) refuse_ilp64(routine);
    const GridPlace place = grid_place(context);
    if (!place.inside()) {
      abort_job(routine.name,
                fmt::format("ICTXT is {}, which is not a grid that holds this process", context));
    }
    std::string fault;
    const Operand source = read(a, m, n, 'A', fault);
    const Operand target = read(b, m, n, 'B', fault);
    Triangle triangle;
    if (uplo != nullptr) {
      const char side = upper_case(uplo);
      const char unit = upper_case(diag);
      if (unit != 'U' && unit != 'N')
        fault = fmt::format("DIAG is '{}'; it must be 'U' or 'N'", unit);
      if (side != 'U' && side != 'L')
        fault = fmt::format("UPLO is '{}'; it must be 'U' or 'L'", side);
      if (fault.empty()) triangle = trapezoid(side, unit, std::max(m, 0), std::max(n, 0));
    }
    record.add(Grid::of(context, place)
                   .redistribute({routine.type, Op::identity, triangle, {m, n}, {}, {}}, fault,
                                 source, target));
  } catch (const std::exception& error) {
    abort_job(routine.name, error.what());
  }
}

}  // namespace relayout::scalapack
