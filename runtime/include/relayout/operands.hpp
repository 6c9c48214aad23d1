#pragma once

#include <array>
#include <cstring>
#include <relayout/view.hpp>

namespace relayout {

/// `Operands` without their element type.
struct RawOperands {
  using Scalar = std::array<std::byte, 16>;

  RawView source = {};
  RawView target = {};
  /// If false, `alpha` is 1 and `beta` is 0. If true, each starts with one element.
  bool scaled = false;
  Scalar alpha = {};
  Scalar beta = {};
};

/// The matrices and scalars of one member of a batch.
template <class T>
class Operands {
 public:
  /// `target = op(source)`.
  Operands(const View<const T>& source, const View<T>& target) : raw_{source.raw(), target.raw()} {}

  /// `target = alpha * op(source) + beta * target`.
  Operands(T alpha, const View<const T>& source, T beta, const View<T>& target) requires Number<T>
      : raw_{source.raw(), target.raw(), true} {
    std::memcpy(raw_.alpha.data(), &alpha, sizeof(T));
    std::memcpy(raw_.beta.data(), &beta, sizeof(T));
  }

  const RawOperands& raw() const { return raw_; }

 private:
  RawOperands raw_;
};

}  // namespace relayout
