#pragma once

#include "cli/commands.hpp"
#include "cli/summary.hpp"
#include "planner_service/client.hpp"

// What the commands that only talk to the daemon share.

namespace relayout::cli {

std::string address_of(const Flags& flags);
service::Client connect(const Flags& flags);
std::string local_time(std::time_t seconds);
void add_cache(Output& output, const v1::GetStatusResponse& status);
/// Prints, and returns the status of success.
int finish(const Flags& flags, const Output& output);

}  // namespace relayout::cli
