#pragma once

#include "runtime/binding/binding.hpp"

// What a member's source and target may be where they share bytes.

namespace relayout::runtime {

/// True if one side lies in the other, with each element that stays on the rank where it is to go.
bool lies_in_place(const Binding& binding);

/// For a member that `lies_in_place` and takes one step: true if nothing is written that another
/// element needs.
bool spares_what_is_read(const Binding& binding);

/// True if the two sides have the same layout and the same memory.
bool are_the_same(const Storage& a, const Storage& b);

/// True if it transposes one triangle of a matrix into the other, with which it shares no element.
bool mirrors_triangle(const Binding& binding);

/// True if the target is the source's boxes without their rims, in the same memory.
bool is_inner_part(const Binding& binding);

}  // namespace relayout::runtime
