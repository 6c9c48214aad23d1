#include "planner_service/metrics_server.hpp"

#include "base/fail.hpp"
#include "planner_service/server/claim.hpp"

namespace relayout::service {
namespace {

class Page : public prometheus::Collectable {
 public:
  Page(Metrics& metrics, cache::Store& store) : metrics_(metrics), store_(store) {}

  std::vector<prometheus::MetricFamily> Collect() const override {
    metrics_.note(store_.statistics());
    return metrics_.registry->Collect();
  }

 private:
  Metrics& metrics_;
  cache::Store& store_;
};

/// Null if it cannot listen there.
std::unique_ptr<prometheus::Exposer> expose(const std::string& ports) try {
  return std::make_unique<prometheus::Exposer>(std::vector<std::string>{
      "listening_ports", ports, "num_threads", "4", "request_timeout_ms", "2000"});
} catch (const std::runtime_error&) {
  return nullptr;
}

}  // namespace

MetricsServer::MetricsServer(Address address, Metrics& metrics, cache::Store& store)
    : address_(std::move(address)), page_(std::make_shared<Page>(metrics, store)) {
  const Claim claim(address_);
  // Either spelling of "all addresses" means both families, where the host has both.
  const bool all = address_.host == "0.0.0.0" || address_.host == "::";
  if (all) exposer_ = expose(fmt::format("+{}", address_.port));
  if (!exposer_) exposer_ = expose(all ? std::to_string(address_.port) : address_.text());
  if (!exposer_) refuse("cannot listen on {}", address_.text());
  exposer_->RegisterCollectable(page_);
  address_.port = exposer_->GetListeningPorts().front();
}

}  // namespace relayout::service
