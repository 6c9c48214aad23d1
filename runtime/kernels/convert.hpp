#pragma once

#include "runtime/kernels/kernels.hpp"

namespace relayout::runtime {

/// The sizes of the elements that a kernel reads and writes.
struct ElementSizes {
  ElementSizes(Index both) : from(both), to(both) {}
  ElementSizes(Index read, Index written) : from(read), to(written) {}

  /// The bytes that are read for so many that are written.
  Index read(Index written) const { return from == to ? written : written / to * from; }

  Index from;
  Index to;
};

/// Null if the bits stay as they are, or if the conversion has no meaning. The `bytes` of its
/// segments are those that it writes. Of the scalars it heeds only `prefetch`.
MoveKernel converter(Conversion types);

/// `to += from`, for a number of one or two bytes.
MoveKernel small_adder(ElementType type);

}  // namespace relayout::runtime
