#pragma once

#include "runtime/binding/storage.hpp"
#include "runtime/memory/new_pages.hpp"

namespace relayout::runtime {

/// Adds the long ranges of a storage's memory in which every page has some of its elements. All of
/// those are about to be written.
void add_solid_ranges(const Storage& storage, NewPages& pages);

}  // namespace relayout::runtime
