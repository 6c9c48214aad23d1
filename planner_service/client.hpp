#pragma once

#include <chrono>
#include <memory>

#include "planner_service/convert.hpp"

namespace relayout::service {

struct ClientOptions {
  /// Reads RELAYOUT_TOKEN, RELAYOUT_TOKEN_FILE, RELAYOUT_TLS_CA and RELAYOUT_PLANNER_TIMEOUT.
  static ClientOptions from_environment(std::string address);

  std::string address = {};
  std::string token = {};
  std::string tls_ca_file = {};  ///< If set, the connection uses TLS and trusts this authority.
  /// The longest wait for a daemon that is alive and solving.
  std::chrono::seconds timeout = std::chrono::minutes(10);
  std::string token_file = {};  ///< Where the token came from, if from a file.

  bool operator==(const ClientOptions&) const = default;
};

/// One connection to a daemon. Thread-safe. Proxy settings are ignored.
class Client {
 public:
  /// Throws `Error` for bad options. It connects at the first call.
  explicit Client(ClientOptions options);

  /// Throws nothing for a daemon that fails. While it waits it asks for the daemon's status, and so
  /// gives up on a dead or frozen one within 4 seconds, but not on a long solve.
  planning::RemoteAnswer plan(const planning::RemoteQuery& query) const;

  // These throw `Error`.
  v1::GetStatusResponse status() const;
  v1::PutTopologyResponse call(const v1::PutTopologyRequest& request) const;
  v1::GetTopologyResponse call(const v1::GetTopologyRequest& request) const;
  v1::ListTopologiesResponse call(const v1::ListTopologiesRequest& request) const;
  v1::SetDefaultTopologyResponse call(const v1::SetDefaultTopologyRequest& request) const;
  v1::RemoveTopologyResponse call(const v1::RemoveTopologyRequest& request) const;
  v1::ListCacheResponse call(const v1::ListCacheRequest& request) const;
  v1::GetCacheEntryResponse call(const v1::GetCacheEntryRequest& request) const;
  v1::ClearCacheResponse call(const v1::ClearCacheRequest& request) const;
  v1::ExportCacheResponse call(const v1::ExportCacheRequest& request) const;
  v1::GetUsageResponse call(const v1::GetUsageRequest& request) const;

  /// It returns by `deadline`, a time of `seconds_now`. False if the daemon has not answered.
  bool report(const v1::ReportUsageRequest& request, double deadline) const;

  /// True if the daemon gives its status. Setting `stop` ends the wait.
  bool answers(const std::atomic<bool>& stop) const;

 private:
  struct Connection;
  std::shared_ptr<const Connection> connection_;
};

/// "name (version 3)".
std::string describe(const v1::Profile& profile);

}  // namespace relayout::service
