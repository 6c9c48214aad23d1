#pragma once

#include "cli/commands.hpp"
#include "cli/summary.hpp"
#include "planner_service/client.hpp"

// What the commands that only talk to the daemon share.

namespace relayout::cli {

using Json = nlohmann::ordered_json;

std::string address_of(const Flags& flags);
service::Client connect(const Flags& flags);
std::string local_time(std::time_t seconds);
/// A relabeling by time may send more.
std::string format_saved_bytes(double bytes);
void add_cache(Output& output, const v1::GetStatusResponse& status);
/// Prints, and returns the status of success.
int finish(const Flags& flags, const Output& output);

}  // namespace relayout::cli
