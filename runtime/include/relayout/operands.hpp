#pragma once

#include <array>
#include <cstring>
#include <ranges>
#include <relayout/view.hpp>

namespace relayout {

/// The arrays and scalars of one member of a batch, without their element type.
struct RawOperands {
  using Scalar = std::array<std::byte, 16>;

  RawView source = {};
  RawView target = {};
  /// If false, `alpha` is 1 and `beta` is 0. If true, each starts with an element of the target.
  bool scaled = false;
  Scalar alpha = {};
  Scalar beta = {};
};

namespace detail {

/// A null `alpha` is 1, and a null `beta` is 0.
template <class T, class From = T>
RawOperands operands_of(const View<const std::type_identity_t<From>>& source, const View<T>& target,
                        const T* alpha = nullptr, const T* beta = nullptr) {
  RawOperands raw = {source.raw(), target.raw(), alpha != nullptr || beta != nullptr};
  if constexpr (Number<T>) {
    const T one(1);
    std::memcpy(raw.alpha.data(), alpha != nullptr ? alpha : &one, sizeof(T));
    if (beta != nullptr) std::memcpy(raw.beta.data(), beta, sizeof(T));
  }
  return raw;
}

/// Gives the operands of each member, from lists of arrays or views and of scalars.
template <class From, class T, class Sources, class Targets>
auto members_of(const Sources& sources, Targets& targets, const std::vector<T>& alpha,
                const std::vector<T>& beta) {
  return [&, member = RawOperands()](std::size_t n) mutable -> const RawOperands& {
    const std::size_t count = std::size(sources);
    if (std::size(targets) != count || (!alpha.empty() && alpha.size() != count) ||
        (!beta.empty() && beta.size() != count)) {
      throw Error(ErrorCode::invalid_argument,
                  "each member of a batch needs a source and a target, and an alpha and a beta if "
                  "any has");
    }
    if constexpr (Number<T>) {
      return member = operands_of<T, From>(std::begin(sources)[n], std::begin(targets)[n],
                                           alpha.empty() ? nullptr : &alpha[n],
                                           beta.empty() ? nullptr : &beta[n]);
    } else {
      member = operands_of<T, From>(std::begin(sources)[n], std::begin(targets)[n]);
      member.scaled = !alpha.empty() || !beta.empty();  // The execution refuses that.
      return member;
    }
  };
}

}  // namespace detail

/// One member of a batch whose members differ in type. Each side is an `Array` or a `View`.
struct TypedOperands : RawOperands {
  template <class Source, class Target,
            class T = typename std::remove_reference_t<Target>::value_type>
  TypedOperands(const Source& from, Target&& to)
      : RawOperands(detail::operands_of<T, typename Source::value_type>(from, to)),
        types(Conversion::of<typename Source::value_type, T>()) {}
  template <class Source, class Target,
            Number T = typename std::remove_reference_t<Target>::value_type>
  TypedOperands(const Source& from, Target&& to, std::type_identity_t<T> source_factor,
                std::type_identity_t<T> target_factor = {})
      : RawOperands(detail::operands_of<T, typename Source::value_type>(from, to, &source_factor,
                                                                        &target_factor)),
        types(Conversion::of<typename Source::value_type, T>()) {}

  Conversion types;
};

/// A list of `TypedOperands`, such as a vector.
template <class Batch>
concept TypedBatch = std::ranges::contiguous_range<Batch> &&
    std::is_same_v<std::ranges::range_value_t<Batch>, TypedOperands>;

#include <relayout/released/operands.inc>

}  // namespace relayout
