#include <fmt/format.h>

#include "bindings/scalapack/grid.hpp"
#include "bindings/scalapack/statistics.hpp"

namespace relayout::scalapack {
namespace {

/// Unlike the PBLAS's, this trapezoid always holds a whole triangle and the rectangle beside it:
/// an upper one in a tall matrix starts with full rows, a lower one in a wide matrix with full
/// columns.
Triangle trapezoid(char uplo, char diag, Index m, Index n) {
  const Index unit = diag == 'U' ? 1 : 0;
  return uplo == 'U' ? Triangle::upper(unit - std::max<Index>(m - n, 0))
                     : Triangle::lower(std::max<Index>(n - m, 0) - unit);
}

/// A process outside the matrix's grid passes garbage, which is not read.
Operand read(const Argument& argument, Index m, Index n, char name, std::string& fault) {
  const GridPlace place = programs_blacs.place(context_of(argument));
  if (!place.inside()) return {};
  const Operand operand(argument, place, m, n);
  if (fault.empty()) fault = operand.fault(name, false);
  return operand;
}

}  // namespace

void redistribute(Routine& routine, const char* uplo, const char* diag, Index m, Index n,
                  const Argument& a, const Argument& b, Index context) noexcept {
  try {
    const CallRecord record(routine);
    if (m == 0 || n == 0) return;
    if (is_too_wide(a) || is_too_wide(b)) refuse_too_wide(routine);
    const GridPlace place = programs_blacs.place(context);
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
      if (fault.empty())
        triangle = trapezoid(side, unit, std::max<Index>(m, 0), std::max<Index>(n, 0));
    }
    const bool is_wide =
        routine.type.kind == ElementType::Kind::integer && programs_blacs.is_wide();
    const ElementType type = is_wide ? ElementType::of<std::int64_t>() : routine.type;
    record.add(Grid::of(context, place)
                   .redistribute({type, Op::identity, triangle, {m, n}}, fault, source, target));
  } catch (const std::exception& error) {
    abort_job(routine.name, error.what());
  }
}

}  // namespace relayout::scalapack
