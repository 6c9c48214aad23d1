#pragma once

#include <string>

// The daemon's log, on standard error. spdlog may bring a fmt of its own, which must not meet ours
// in one file. So only log.cpp includes it, and lines come here formatted.

namespace relayout::service {

enum class Level { debug, info, warning, error };

void start_log();
/// By the name that `--log-level` takes.
void show_log_from(const std::string& name);
void log(Level level, const std::string& line);

}  // namespace relayout::service
