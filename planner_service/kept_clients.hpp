#pragma once

#include "runtime/session/remote.hpp"

namespace relayout::service {

/// One question, with options from the environment, over a connection that the process keeps.
/// Throws nothing.
///
/// A daemon that has failed is not asked again, unless the query insists, until a thread of its own
/// has had a status from it. That thread tries at growing intervals.
planning::RemoteAnswer ask(const planning::RemoteQuery& query);

/// Sends a report over that connection, and returns by `deadline`. It sends nothing if the daemon
/// has failed since it last gave a plan. Throws nothing.
void report(const std::string& address, std::span<const planning::PlanUsage> plans,
            double deadline);

}  // namespace relayout::service
