#pragma once

#include "runtime/memory/new_pages.hpp"
#include "runtime/schedule/storage.hpp"

namespace relayout::runtime {

/// Adds the long ranges of a storage's memory in which every page has some of its elements. All of
/// those are about to be written.
void add_solid_ranges(const Storage& storage, NewPages& pages);

}  // namespace relayout::runtime
