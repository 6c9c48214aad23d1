#pragma once

#include <optional>

#include "cache/file_lock.hpp"
#include "planner_service/address.hpp"

namespace relayout::service {

/// True if only this host can connect to the address. Throws `Error` if its host is unknown.
bool is_local(const Address& address);

/// Finds out why a server could not listen on an address, which gRPC does not tell. It
/// keeps other daemons off a Unix socket.
class Claim {
 public:
  /// Throws if the address is busy. A socket that a killed daemon left behind is not.
  explicit Claim(const Address& address);

 private:
  std::optional<cache::FileLock> lock_;
};

}  // namespace relayout::service
