#pragma once

#include "runtime/session/remote.hpp"

namespace relayout::runtime {

/// Asks the daemon through the gRPC client, which is loaded on first use. A client that cannot be
/// loaded counts as a lost daemon.
planning::RemoteAnswer ask_daemon(const planning::RemoteQuery& query);

/// For a daemon that has given a plan. It returns by `deadline`, a time of `seconds_now`.
void report_to_daemon(const std::string& address, std::span<const planning::PlanUsage> plans,
                      double deadline);

}  // namespace relayout::runtime
