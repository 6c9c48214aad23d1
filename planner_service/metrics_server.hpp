#pragma once

#include <prometheus/exposer.h>

#include "planner_service/address.hpp"
#include "planner_service/metrics.hpp"

namespace relayout::service {

/// Answers `GET /metrics` over HTTP.
class MetricsServer {
 public:
  MetricsServer(Address address, Metrics& metrics, cache::Store& store);

  /// With the port that was picked.
  const Address& address() const { return address_; }

 private:
  Address address_;
  std::shared_ptr<prometheus::Collectable> page_;
  std::unique_ptr<prometheus::Exposer> exposer_;
};

}  // namespace relayout::service
