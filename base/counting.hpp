#pragma once

#include <relayout/export.h>

#include <cstdint>
#include <string>

#include "base/fail.hpp"

// A message counts axes, indices and members as its reader does: from 0, or in a call from Fortran
// from 1. Ranks count from 0 everywhere.

namespace relayout {

namespace detail {
/// The number of the first of anything, in the messages of this thread.
RELAYOUT_EXPORT int& first_number();
}  // namespace detail

template <class Number>
Number counted(Number place) {
  // A bad argument may be the largest number there is.
  return static_cast<Number>(static_cast<std::uint64_t>(place) + detail::first_number());
}

/// What begins a message about one member of a batch.
inline std::string member_prefix(size_t member, size_t members) {
  return members > 1 ? fmt::format("batch member {}: ", counted(member)) : "";
}

}  // namespace relayout
