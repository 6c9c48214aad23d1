#include <fmt/core.h>

#include "bindings/scalapack/grid.hpp"
#include "bindings/scalapack/routines.hpp"

namespace relayout::scalapack {
namespace {

template <class Real>
bool equals(ElementType type, const void* scalar, Real number) {
  std::array<Real, 2> parts = {};
  std::memcpy(parts.data(), scalar, type.bytes);
  return parts[0] == number && parts[1] == 0;
}

bool changes_nothing(ElementType type, const void* alpha, const void* beta) {
  const bool single = type.bytes == (type.kind == ElementType::Kind::complex ? 8 : 4);
  return single ? equals(type, alpha, 0.0F) && equals(type, beta, 1.0F)
                : equals(type, alpha, 0.0) && equals(type, beta, 1.0);
}

/// The faults that come before those of the descriptors' entries.
std::string basic_fault(char side, char op, const GridPlace& place, const Argument& a,
                        const Argument& c) {
  if (!place.inside())
    return fmt::format("DESCA(CTXT_) is {}, which is not a grid that holds this process",
                       a.context());
  if (side != 'U' && side != 'L') return fmt::format("UPLO is '{}'; it must be 'U' or 'L'", side);
  if (op != 'N' && op != 'T' && op != 'C')
    return fmt::format("TRANS is '{}'; it must be 'N', 'T' or 'C'", op);
  for (const Argument* matrix : {&a, &c}) {
    if (const int type = matrix->descriptor[0]; type != 1 && type != 2) {
      return fmt::format("DESC{}(DTYPE_) is {}; it must be 1 or 2", matrix == &a ? 'A' : 'C', type);
    }
  }
  if (c.context() != a.context())
    return fmt::format("DESCC(CTXT_) is {}, but DESCA(CTXT_) is {}", c.context(), a.context());
  return {};
}

void* forward(Routine& routine, const std::string& fault) {
  if (routine.hidden == nullptr) routine.hidden = hidden_routine(routine.name);
  if (routine.hidden == nullptr) {
    abort_job(routine.name,
              fault.empty()
                  ? "a replicated matrix needs ScaLAPACK as a shared library, and none is loaded"
                  : fault);
  }
  ++routine.forwarded;
  return routine.hidden;
}

}  // namespace

void* add(Routine& routine, const char* uplo, const char* trans, int m, int n, const void* alpha,
          const Argument& a, const void* beta, const Argument& c) noexcept {
  try {
    const CallRecord record(routine);
    const char side = uplo != nullptr ? upper_case(uplo) : 'U';
    const char letter = upper_case(trans);
    const GridPlace place = grid_place(a.context());
    std::string fault = basic_fault(side, letter, place, a, c);
    if (!fault.empty()) return forward(routine, fault);

    const Operand source = letter == 'N' ? Operand(a, place, m, n) : Operand(a, place, n, m);
    const Operand target(c, place, m, n);
    fault = source.fault('A', true);
    if (fault.empty()) fault = target.fault('C', true);
    if (!fault.empty()) return forward(routine, fault);
    if (m == 0 || n == 0 || changes_nothing(routine.type, alpha, beta)) return nullptr;
    if (source.description.replicated() || target.description.replicated())
      return forward(routine, {});

    const Op op = letter == 'N'   ? Op::identity
                  : letter == 'T' ? Op::transpose
                                  : Op::conjugate_transpose;
    const Triangle triangle = uplo == nullptr ? Triangle{}
                              : side == 'U'   ? Triangle::upper()
                                              : Triangle::lower();
    const Call call = Call::of(routine.type, op, triangle, {m, n}, source, target);
    Grid::of(a.context()).execute(routine, call, {}, source, target, alpha, beta);
    return nullptr;
  } catch (const std::exception& error) {
    abort_job(routine.name, error.what());
  }
}

}  // namespace relayout::scalapack
