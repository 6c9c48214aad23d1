#pragma once

namespace relayout::runtime {

/// Calls `work(argument)` on this thread, and on up to `helpers` threads of the library's own if
/// they come before it returns here. They are started when first needed, and serve the whole
/// process: while another call has them, or if none can be started, this thread works alone.
void run_with_helpers(int helpers, void (*work)(void*), void* argument);

}  // namespace relayout::runtime
