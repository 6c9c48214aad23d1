#pragma once

#include <string>

#include "planner_service/server/event_loop.hpp"

struct ssl_ctx_st;

namespace relayout::service {

/// A certificate chain and its key, or neither.
class Tls {
 public:
  Tls() = default;
  /// Reads files in PEM. Throws `Error` unless the key is the certificate's.
  Tls(const std::string& certificate_file, const std::string& key_file);

  bool is_on() const { return context_ != nullptr; }

  /// Owns the descriptor. Null for lack of memory.
  Socket open(EventLoop& loop, int descriptor) const;

 private:
  std::shared_ptr<ssl_ctx_st> context_;
};

/// Why TLS has failed on a socket. Empty if the peer merely left.
std::string tls_failure(bufferevent* socket);

}  // namespace relayout::service
