#pragma once

#include <relayout/operands.hpp>
#include <relayout/transform.hpp>

#include "base/encoder.hpp"
#include "runtime/kernels/kernels.hpp"

namespace relayout::runtime {

/// How to write a target.
struct Arithmetic {
  bool copies() const { return unscaled && !scalars.conjugate; }

  bool reads_source = true;     ///< If not, the kernel takes the target as its source.
  MoveKernel kernel = nullptr;  ///< Null if the target stays as it is.
  Scalars scalars = {};
  bool unscaled = false;  ///< The source is copied, or only conjugated.
};

/// A null `alpha` is 1, and makes `beta` 0. Throws `Error` for scalars with a type that takes
/// none.
Arithmetic choose_arithmetic(ElementType type, Op op, const void* alpha, const void* beta);

/// The same for a minimum or a maximum, which takes an `alpha` of 1 and a `beta` of 0 or 1.
Arithmetic choose_extreme(ElementType type, Combine combine, const void* alpha, const void* beta);

/// For the terms that come after the first.
Arithmetic adding(const Arithmetic& first, ElementType type, Combine combine);

/// For elements that have no term at all.
Arithmetic without_source(const Arithmetic& first, ElementType type, Combine combine);

/// Adds a type to a running hash.
inline std::uint64_t hash_type(std::uint64_t hash, ElementType type) {
  return mix(hash + type.bytes, Index{type.tag} << 8 | static_cast<int>(type.kind));
}
/// As NumPy calls it.
std::string name_of(ElementType type);

}  // namespace relayout::runtime
