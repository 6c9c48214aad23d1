#pragma once

#include <relayout/operands.hpp>
#include <relayout/transform.hpp>

#include "runtime/kernels/kernels.hpp"

namespace relayout::runtime {

/// How to write a target.
struct Arithmetic {
  bool reads_source = true;     ///< If not, the kernel takes the target as its source.
  MoveKernel kernel = nullptr;  ///< Null if the target stays as it is.
  Scalars scalars = {};
  bool unscaled = false;  ///< The source is copied, or only conjugated.
};

/// A null `alpha` is 1, and makes `beta` 0. Throws `Error` for scalars with an opaque type.
Arithmetic choose_arithmetic(ElementType type, Op op, const void* alpha, const void* beta);

/// Throws `Error` for a type that no kernel serves.
void validate(ElementType type);

}  // namespace relayout::runtime
