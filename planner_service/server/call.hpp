#pragma once

#include <grpcpp/support/status.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "planner_service/server/allowance.hpp"

// What the server and the service say to each other.

namespace relayout::service {

struct Reply {
  /// What the call does after this reply.
  enum class Sequel {
    none,
    silence,   ///< It stays open.
    news,      ///< It gets what `Server::tell_watchers` is given.
    dialogue,  ///< It takes another request.
  };

  grpc::StatusCode code = grpc::OK;
  std::string bytes = {};  ///< The response, or else the reason.
  Sequel sequel = Sequel::none;
};

/// One RPC, with its latest request.
struct Call {
  std::string method;  ///< "/package.Service/Method".
  std::string peer;
  std::string message;
  Loan message_loan;  ///< For the message's memory. Give it back once the message is parsed.
  Loan place;         ///< Among the calls in progress.
  std::atomic<bool> left = false;  ///< The caller has gone.
  std::chrono::system_clock::time_point deadline = std::chrono::system_clock::time_point::max();
};

/// What becomes of a call, decided by its headers before any of its message is read.
struct Admission {
  std::optional<Reply> refusal = {};
  /// Otherwise it is served with an empty message. gRPC cannot read just a little of one.
  bool reads = true;
  bool quick = false;  ///< `serve` waits for nothing, so it needs no thread of its own.
  Index most_bytes = 0;
  std::function<Reply(Call&)> serve = {};  ///< It throws nothing.
};

/// They may be called on any thread, and must not wait.
struct Handlers {
  std::function<Admission(Call&, std::string_view authorization)> admit;
  /// For every call that is answered with an error, by the service or by the server.
  std::function<void(const Call&, const Reply&)> refused;
};

}  // namespace relayout::service
