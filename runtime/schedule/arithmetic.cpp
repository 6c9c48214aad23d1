#include "runtime/schedule/arithmetic.hpp"

#include "base/fail.hpp"
#include "planning/layout/permutation.hpp"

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

template <class T>
Scalar scalar_of(T value) {
  Scalar scalar = {};
  std::memcpy(scalar.data(), &value, sizeof(T));
  return scalar;
}

template <class T>
T number_at(const void* address) {
  T value;
  std::memcpy(static_cast<void*>(&value), address, sizeof(T));
  return value;
}

}  // namespace

void validate(ElementType type) {
  const Index part = type.kind == Kind::complex ? type.bytes / 2 : type.bytes;
  if (type.kind != Kind::opaque && (type.bytes % 4 != 0 || (part != 4 && part != 8))) {
    refuse("there is no number type of {} bytes; real parts and integers have 4 or 8", type.bytes);
  }
}

Arithmetic choose_arithmetic(ElementType type, Op op, const void* alpha, const void* beta) {
  const Kernels& table = kernels();
  if (type.kind == Kind::opaque) {
    if (alpha != nullptr) refuse("alpha and beta need a number type; this one can only be copied");
    return {.kernel = table.copy, .unscaled = true};
  }
  return with_type(type, [&]<class T>(T zero) -> Arithmetic {
    const T a = alpha != nullptr ? number_at<T>(alpha) : T(1);
    const T b = alpha != nullptr ? number_at<T>(beta) : zero;
    if (a == zero) {
      if (b == T(1)) return {.reads_source = false};
      if (b == zero) return {.reads_source = false, .kernel = table.zero};
      return {.reads_source = false, .kernel = table.combine(type), .scalars = {scalar_of(b)}};
    }
    const bool conjugate = planning::conjugates(op) && type.kind == Kind::complex;
    const bool unscaled = a == T(1) && b == zero;
    return {.kernel = unscaled && !conjugate ? table.copy : table.combine(type),
            .scalars = {.alpha = scalar_of(a), .beta = scalar_of(b), .conjugate = conjugate},
            .unscaled = unscaled};
  });
}

}  // namespace relayout::runtime
