#pragma once

#include <functional>
#include <memory>

#include "planner_service/address.hpp"

namespace relayout::service {

/// Answers `GET /metrics` over HTTP, on a thread of its own. Prometheus's own server would do, but
/// Debian builds it without IPv6.
class MetricsServer {
 public:
  MetricsServer(Address address, std::function<std::string()> page);
  ~MetricsServer();

  /// With the port that was picked.
  const Address& address() const { return address_; }

 private:
  class Loop;

  Address address_;
  std::unique_ptr<Loop> loop_;
};

}  // namespace relayout::service
