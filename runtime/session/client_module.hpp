#pragma once

#include "runtime/session/remote.hpp"

namespace relayout::runtime {

/// Asks the daemon through the gRPC client, which is loaded on first use. A client that cannot be
/// loaded counts as a lost daemon.
planning::RemoteAnswer ask_daemon(const planning::RemoteQuery& query);

}  // namespace relayout::runtime
