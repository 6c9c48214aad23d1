#pragma once

#include <cstdint>

namespace relayout::test {

/// Calls of `operator new` in this process so far, from any library.
std::int64_t allocations();

/// What those have now, in bytes.
std::int64_t allocated_bytes();

}  // namespace relayout::test
