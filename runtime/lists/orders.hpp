#pragma once

#include "runtime/lists/post.hpp"
#include "runtime/schedule/local_transform.hpp"

// An *order* tells a sender of one product that its receiver has found. Each end keeps only the
// local indices that it needs.

namespace relayout::runtime {

/// For a transform that has all that it receives.
void write_orders(LocalTransform& transform, Letters& letters);
/// Gives it what it sends.
void read_orders(LocalTransform& transform, Letters&& letters);

}  // namespace relayout::runtime
