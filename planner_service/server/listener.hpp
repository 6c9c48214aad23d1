#pragma once

#include <optional>
#include <vector>

#include "cache/file_lock.hpp"
#include "planner_service/address.hpp"

namespace relayout::service {

/// True if only this host can connect to the address. Throws `Error` if its host is unknown.
bool is_local(const Address& address);

/// The listening sockets of an address: one for each IP address that its host has.
class Listener {
 public:
  /// Throws if the address is busy. A socket that a killed daemon left behind is not.
  explicit Listener(Address address);
  Listener(const Listener&) = delete;
  ~Listener();

  /// With the port that was picked.
  const Address& address() const { return address_; }
  const std::vector<int>& sockets() const { return sockets_; }

 private:
  void listen_on_path();
  /// These return an `errno`, or 0.
  int listen_on_host();
  int add_socket(const void* name, unsigned size);
  void close_all();

  Address address_;
  std::optional<cache::FileLock> lock_;
  std::vector<int> sockets_;
};

}  // namespace relayout::service
