#pragma once

#include <relayout/index.hpp>
#include <span>
#include <string>

#include "planner_service/address.hpp"

namespace relayout::service {

/// Ends the connections to this process's address that are past the `most`, the longest idle first.
/// It spares those of the `busy` peers, as gRPC names them. Returns how many it ended.
///
/// gRPC's own limit would turn new callers away instead, and gRPC 1.51 has none.
Index end_idle_connections(const Address& address, Index most, std::span<const std::string> busy);

}  // namespace relayout::service
