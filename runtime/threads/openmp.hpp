#pragma once

#include <sched.h>

// The program's own OpenMP runtime, if it has one. The library links none: a second runtime would
// pin the program's threads when it is loaded.

namespace relayout::runtime::openmp {

/// The size of the team that the program's next parallel region gets, or 0 without a runtime.
int team_size();
bool in_region();

/// The processors that the process was given, before the runtime pinned this thread. 0 without one.
int processors();
/// Adds the processors of all the runtime's places.
void add_places(cpu_set_t& cores);

/// Calls `work(argument)` on each thread of the program's team. A team of another size would end
/// some of its threads, and their `threadprivate` data with them.
void run_on_team(void (*work)(void*), void* argument);

}  // namespace relayout::runtime::openmp
