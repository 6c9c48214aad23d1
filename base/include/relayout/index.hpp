#pragma once

#include <cstdint>

namespace relayout {

/// Indices, counts and bytes. Indices start at 0.
using Index = std::int64_t;

}  // namespace relayout
