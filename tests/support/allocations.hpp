#pragma once

#include <cstdint>

namespace relayout::test {

/// Calls of `operator new` in this process so far, from any library.
std::int64_t allocations();

/// What those have now, in bytes.
std::int64_t allocated_bytes();

/// On this thread, `operator new` fails `failing` times after it has succeeded `spared` times.
void fail_allocations(std::int64_t spared, std::int64_t failing);
/// Returns how many have failed.
std::int64_t stop_failing_allocations();

}  // namespace relayout::test
