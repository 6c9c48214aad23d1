#pragma once

#include <optional>

#include "cache/file_lock.hpp"
#include "planner_service/address.hpp"

namespace relayout::service {

/// True if only this host can connect to the address. Throws `Error` if its host is unknown.
bool is_local(const Address& address);

/// Makes sure that an address is this daemon's to take. gRPC alone would replace a live Unix
/// socket, and would be content with some of a host's addresses.
class AddressClaim {
 public:
  /// Throws if the address is busy. A socket that a killed daemon left behind is not.
  explicit AddressClaim(const Address& address);

 private:
  std::optional<cache::FileLock> lock_;
};

}  // namespace relayout::service
