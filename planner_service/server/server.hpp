#pragma once

#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/server.h>

#include <set>
#include <thread>

#include "planner_service/address.hpp"
#include "planner_service/limits.hpp"
#include "planner_service/server/call.hpp"
#include "planner_service/server/workers.hpp"

namespace relayout::service {

/// gRPC's server, with one generic service. Unlike a generated one, that sees a call's headers
/// before its message is read.
///
/// One thread takes all of gRPC's events. Its callback API would save that, but in gRPC 1.51 the
/// threads behind it sleep for 0.1 s after each idle second.
class Server {
 public:
  /// Throws `Error` if it cannot listen.
  Server(Address address, const std::shared_ptr<grpc::ServerCredentials>& credentials,
         const Limits& limits, Handlers handlers);
  ~Server() { stop({}); }

  /// With the port that was picked.
  const Address& address() const { return address_; }
  void tell_watchers(const std::string& bytes);
  /// Those of the calls in progress that do not only watch.
  std::vector<std::string> busy_peers();

  /// Takes no new connections or calls, and gives the others this long to end.
  void stop(std::chrono::milliseconds grace);

 private:
  class OpenCall;

  void expect_call();

  Address address_;
  Handlers handlers_;
  std::chrono::seconds longest_wait_;
  Allowance request_bytes_;
  Allowance reply_bytes_;
  grpc::AsyncGenericService service_;
  std::unique_ptr<grpc::ServerCompletionQueue> events_;
  std::unique_ptr<grpc::Server> server_;
  std::mutex mutex_;  ///< For the next three, and for how far each stream has got.
  std::set<std::shared_ptr<OpenCall>> open_calls_;
  std::optional<std::string> news_;  ///< The latest.
  bool stopping_ = false;
  std::optional<Workers> workers_;
  std::thread thread_;
};

}  // namespace relayout::service
