#pragma once

#include "planner_service/options.hpp"

namespace relayout::service {

/// Serves until SIGTERM or SIGINT, and returns the exit status. Call it before any thread starts.
int run_daemon(const DaemonOptions& options);

}  // namespace relayout::service
