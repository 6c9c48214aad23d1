#include <fmt/format.h>

#include "bindings/scalapack/grid.hpp"
#include "bindings/scalapack/statistics.hpp"

namespace relayout::scalapack {
namespace {

template <class Real>
bool equals(ElementType type, const void* scalar, Real number) {
  const auto* parts = static_cast<const Real*>(scalar);
  return parts[0] == number && (type.kind != ElementType::Kind::complex || parts[1] == 0);
}

bool equals(ElementType type, const void* scalar, int number) {
  const bool single = type.bytes == (type.kind == ElementType::Kind::complex ? 8 : 4);
  return single ? equals(type, scalar, static_cast<float>(number))
                : equals(type, scalar, static_cast<double>(number));
}

/// True if every element stays on its process. All processes find the same.
bool stays(const CyclicTransform& transform) {
  const auto& source = transform.source.axes;
  const auto& target = transform.target.axes;
  if (transform.op == Op::identity) return source == target;
  const std::array size = {transform.size.rows, transform.size.cols};
  const auto on_one_process = [&](int d) {
    return target[d].first_block == size[d] && source[d].first_block == size[1 - d] &&
           source[d].first_owner == target[d].first_owner &&
           source[d].processes == target[d].processes;
  };
  return on_one_process(0) && on_one_process(1);
}

/// The faults that come before those of the descriptors' entries.
std::string basic_fault(char side, char op, const GridPlace& place, const Argument& a,
                        const Argument& c) {
  if (!place.inside())
    return fmt::format("DESCA(CTXT_) is {}, which is not a grid that holds this process",
                       context_of(a));
  if (side != 'U' && side != 'L') return fmt::format("UPLO is '{}'; it must be 'U' or 'L'", side);
  if (op != 'N' && op != 'T' && op != 'C')
    return fmt::format("TRANS is '{}'; it must be 'N', 'T' or 'C'", op);
  for (const Argument* matrix : {&a, &c}) {
    if (const Index type = entry(*matrix, 0); type != 1 && type != 2) {
      return fmt::format("DESC{}(DTYPE_) is {}; it must be 1 or 2", matrix == &a ? 'A' : 'C', type);
    }
  }
  if (context_of(c) != context_of(a))
    return fmt::format("DESCC(CTXT_) is {}, but DESCA(CTXT_) is {}", context_of(c), context_of(a));
  return {};
}

std::string forward(Routine& routine, std::string fault) {
  ++routine.forwarded;
  return fault;
}

}  // namespace

// As one function, it takes a tenth less of the smallest calls.
[[gnu::flatten]] std::string add(Routine& routine, const char* uplo, const char* trans, Index m,
                                 Index n, const void* alpha, const Argument& a, const void* beta,
                                 const Argument& c) noexcept {
  try {
    const CallRecord record(routine);
    if (is_too_wide(a) && is_too_wide(c)) refuse_too_wide(routine);
    const char side = uplo != nullptr ? upper_case(uplo) : 'U';
    const char letter = upper_case(trans);
    const GridPlace place = programs_blacs.place(context_of(a));
    std::string fault = basic_fault(side, letter, place, a, c);
    if (!fault.empty()) return forward(routine, fault);

    const Operand source = letter == 'N' ? Operand(a, place, m, n) : Operand(a, place, n, m);
    const Operand target(c, place, m, n);
    const bool are_alike = source.description == target.description &&
                           source.leading_dimension == target.leading_dimension;
    fault = source.fault('A', true);
    if (fault.empty() && !are_alike) fault = target.fault('C', true);
    if (!fault.empty()) return forward(routine, fault);
    const bool only_scales = equals(routine.type, alpha, 0);
    if (m == 0 || n == 0 || (only_scales && equals(routine.type, beta, 1))) return {};

    const Op op = letter == 'N'   ? Op::identity
                  : letter == 'T' ? Op::transpose
                                  : Op::conjugate_transpose;
    const Triangle triangle = uplo == nullptr ? Triangle{}
                              : side == 'U'   ? Triangle::upper()
                                              : Triangle::lower();
    const Submatrix from = source.submatrix();
    const Submatrix& to = are_alike ? from : static_cast<const Submatrix&>(target.submatrix());
    CyclicTransform transform(routine.type, op, triangle, {m, n}, from.axes, to.axes);
    const LocalOperands operands = {source.address_of(from, routine.type.bytes),
                                    source.leading_dimension,
                                    target.address_of(to, routine.type.bytes),
                                    target.leading_dimension,
                                    alpha,
                                    beta};
    if (only_scales) {
      transform.op = Op::identity;
      transform.source = transform.target;
    }
    // Each copy of a replicated axis is the only process on it.
    const auto& [rows, cols] = transform.target.axes;
    const Place own = {rows.processes == 1 ? 0 : place.row, cols.processes == 1 ? 0 : place.col};
    record.add(stays(transform) ? detail::Guest::execute_alone(transform, own, operands)
                                : Grid::of(context_of(a), place).add(transform, operands));
    return {};
  } catch (const std::exception& error) {
    abort_job(routine.name, error.what());
  }
}

}  // namespace relayout::scalapack
