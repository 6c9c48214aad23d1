#include "runtime/binding/arithmetic.hpp"

#include <bit>

#include "base/fail.hpp"
#include "planning/layout/permutation.hpp"
#include "runtime/kernels/convert.hpp"

namespace relayout::runtime {
namespace {

using Kind = ElementType::Kind;
using Scalar = RawOperands::Scalar;

/// Calls `visit(T{})` with the type of a number.
template <class Visit>
[[gnu::always_inline]] inline auto with_type(const ElementType& type, Visit visit) {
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

/// The target is one of the two terms, which a beta of 1 tells the paths.
Arithmetic comparing(ElementType type, Combine combine) {
  return {
      .kernel = kernels().extreme(type, combine),
      .scalars = {.beta = with_type(type, []<class T>(T /*zero*/) { return scalar_of(T(1)); })}};
}

void validate(ElementType type) {
  if (type.kind == Kind::opaque) return;
  const Index least = type.kind == Kind::complex ? 8 : type.kind == Kind::real ? 2 : 1;
  const std::uint32_t variant = type.kind == Kind::integer ? ElementType::kUnsigned
                                : type.bytes == 2          ? ElementType::kBFloat
                                                           : 0;
  if (type.bytes < least || type.bytes > (type.kind == Kind::complex ? 16 : 8) ||
      !std::has_single_bit(static_cast<std::uint64_t>(type.bytes)))
    refuse("there is no number type of {} bytes of that kind", type.bytes);
  if (type.tag != 0 && type.tag != variant) refuse("no number type has the tag {}", type.tag);
}

}  // namespace

std::string name_of(ElementType type) {
  if (type.kind == Kind::opaque) return fmt::format("an opaque type of {} bytes", type.bytes);
  const char* const variant = type.kind == Kind::integer ? "u" : "b";
  return fmt::format("{}{}{}", type.tag != 0 ? variant : "",
                     std::array{"", "float", "complex", "int"}.at(static_cast<size_t>(type.kind)),
                     8 * type.bytes);
}

Arithmetic choose_extreme(ElementType type, Combine combine, const void* alpha, const void* beta) {
  const Arithmetic plain = choose_arithmetic(type, Op::identity, alpha, beta);
  if (plain.unscaled) return plain;
  const bool are_ones = with_type(type, [&]<class T>(T /*zero*/) {
    return number_at<T>(alpha) == T(1) && number_at<T>(beta) == T(1);
  });
  if (!are_ones) refuse("a minimum or a maximum needs an alpha of 1, and a beta of 0 or 1");
  return comparing(type, combine);
}

Arithmetic adding(const Arithmetic& first, ElementType type, Combine combine) {
  if (!first.reads_source) return {.reads_source = false};
  if (combine != Combine::sum) return comparing(type, combine);
  if (!type.scales()) return {.kernel = small_adder(type)};
  Arithmetic later = {.kernel = kernels().combine(type), .scalars = first.scalars};
  later.scalars.beta = with_type(type, []<class T>(T /*zero*/) { return scalar_of(T(1)); });
  return later;
}

Arithmetic without_source(const Arithmetic& first, ElementType type, Combine combine) {
  if (!first.reads_source) return first;
  if (combine > Combine::sum && !first.unscaled)
    return {.reads_source = false,
            .kernel = first.kernel,
            .scalars = {.beta = first.scalars.beta, .from_is_zero = true}};
  if (!type.scales()) return {.reads_source = false, .kernel = kernels().zero};
  return choose_arithmetic(type, Op::identity, Scalar().data(), first.scalars.beta.data());
}

Arithmetic choose_arithmetic(ElementType type, Op op, const void* alpha, const void* beta) {
  const Kernels& table = kernels();
  if (!type.scales()) {
    if (alpha != nullptr)
      refuse("alpha and beta need a number type of 4 bytes or more; this one can only be copied");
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

void relayout::Conversion::validate() const {
  runtime::validate(from);
  if (from == to) return;
  runtime::validate(to);
  using enum ElementType::Kind;
  const bool meaningful = from.kind != opaque && to.kind != opaque &&
                          (from.kind == to.kind || from.kind == integer || to.kind == complex);
  if (!meaningful) {
    refuse(
        "{} cannot be converted to {}; an integer goes to any number type, a real type to a real "
        "or complex one, and a complex type to a complex one",
        runtime::name_of(from), runtime::name_of(to));
  }
}
