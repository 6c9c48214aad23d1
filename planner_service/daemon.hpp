#pragma once

#include "planner_service/options.hpp"

namespace relayout::service {

/// Serves until SIGTERM or SIGINT, and returns the exit status. At SIGHUP it reads its options
/// again. Call it before any thread starts.
int run_daemon(const ReadOptions& read_options);

}  // namespace relayout::service
