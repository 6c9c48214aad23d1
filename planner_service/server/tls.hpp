#pragma once

#include <grpcpp/security/server_credentials.h>

#include <mutex>
#include <string>

namespace relayout::service {

/// A certificate chain and its key in PEM, or neither.
struct Certificate {
  /// Throws `Error` unless the whole chain can be read, and the key is its first certificate's.
  static Certificate read(const std::string& chain_file, const std::string& key_file);
  bool exists() const { return !chain.empty(); }

  std::string chain;
  std::string key;
};

/// The server's credentials, with a certificate that can be replaced. It outlives the server.
class Tls {
 public:
  explicit Tls(Certificate certificate)
      : is_on_(certificate.exists()), next_(std::move(certificate)) {}

  bool is_on() const { return is_on_; }
  std::shared_ptr<grpc::ServerCredentials> credentials();
  /// For new connections.
  void use(Certificate certificate);

 private:
  bool is_on_;
  std::mutex mutex_;
  Certificate next_;  ///< None once gRPC has taken it.
};

}  // namespace relayout::service
