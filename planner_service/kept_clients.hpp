#pragma once

#include "runtime/session/remote.hpp"

namespace relayout::service {

/// One question, with options from the environment, over a connection that the process keeps.
/// Throws nothing.
///
/// A daemon that has failed is not asked again, unless the query insists, until a thread of its own
/// has had a status from it. That thread tries at growing intervals.
planning::RemoteAnswer ask(const planning::RemoteQuery& query);

}  // namespace relayout::service
