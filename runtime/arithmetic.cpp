#include "runtime/arithmetic.hpp"

#include "planning/fail.hpp"

namespace relayout::runtime {
namespace {

using Kind = ElementType::Kind;
using Scalar = RawOperands::Scalar;

/// Calls `visit(T{})` with the type of a number.
template <class Visit>
auto with_type(ElementType type, Visit visit) {
  if (type.kind == Kind::real) return type.bytes == 4 ? visit(float{}) : visit(double{});
  if (type.kind == Kind::integer)
    return type.bytes == 4 ? visit(std::int32_t{}) : visit(std::int64_t{});
  return type.bytes == 8 ? visit(std::complex<float>{}) : visit(std::complex<double>{});
}

bool equals(ElementType type, const Scalar& scalar, signed char number) {
  return with_type(type, [&]<class T>(T value) {
    std::memcpy(static_cast<void*>(&value), scalar.data(), sizeof(T));
    return value == T(number);
  });
}

Scalar one(ElementType type) {
  return with_type(type, []<class T>(T /*zero*/) {
    const T value(1);
    Scalar scalar = {};
    std::memcpy(scalar.data(), &value, sizeof(T));
    return scalar;
  });
}

}  // namespace

void validate(ElementType type) {
  const Index part = type.kind == Kind::complex ? type.bytes / 2 : type.bytes;
  if (type.kind != Kind::opaque && (type.bytes % 4 != 0 || (part != 4 && part != 8))) {
    refuse("there is no number type of {} bytes; real parts and integers have 4 or 8", type.bytes);
  }
}

Arithmetic choose_arithmetic(ElementType type, Op op, const RawOperands& operands) {
  const Kernels& table = kernels();
  if (type.kind == Kind::opaque) {
    if (operands.scaled) refuse("alpha and beta need a number type; this one can only be copied");
    return {true, table.copy};
  }
  const Scalar alpha = operands.scaled ? operands.alpha : one(type);
  const Scalar beta = operands.scaled ? operands.beta : Scalar{};
  if (equals(type, alpha, 0)) {
    if (equals(type, beta, 1)) return {false};
    if (equals(type, beta, 0)) return {false, table.zero};
    return {false, table.combine(type), {beta}};
  }
  const bool conjugate = op == Op::conjugate_transpose && type.kind == Kind::complex;
  if (!conjugate && equals(type, alpha, 1) && equals(type, beta, 0)) return {true, table.copy};
  return {true, table.combine(type), {alpha, beta, conjugate}};
}

}  // namespace relayout::runtime
