#pragma once

#include "runtime/lists/post.hpp"
#include "runtime/schedule/products.hpp"

// An *order* tells a sender of one product that its receiver has found. Each end keeps only the
// local indices that it needs.

namespace relayout::runtime {

/// Once the rank has found all that it receives.
void write_orders(Products& products, Letters& letters);
/// Adds what the rank sends.
void read_orders(Products& products, Letters&& letters);

}  // namespace relayout::runtime
