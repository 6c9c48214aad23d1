#include "planner_service/server/tls.hpp"

#include <grpc/grpc_security.h>
#include <openssl/err.h>
#include <openssl/pem.h>

#if __has_include(<grpc/credentials.h>)
#include <grpc/credentials.h>
#endif

#include "formats/text.hpp"

namespace relayout::service {
namespace {

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

Owned<BIO> source_of(const std::string& text) {
  return {BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_vfree};
}

int no_password(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return 0; }

[[noreturn]] void refuse_pem(const std::string& path, const char* what) {
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  refuse("{} does not hold {} ({})", path, what, reason != nullptr ? reason : "no PEM");
}

size_t count_of(const std::string& text, const char* part) {
  size_t count = 0;
  for (size_t at = 0; (at = text.find(part, at)) != std::string::npos; ++at) ++count;
  return count;
}

/// gRPC's C++ API cannot replace a certificate at a given moment, but its core can. Old versions
/// leave it to a subclass to hand such credentials to the server.
template <class Base>
std::shared_ptr<Base> wrap(grpc_server_credentials* core) {
  if constexpr (std::is_abstract_v<Base>) {
    struct Wrapper : Base {
      explicit Wrapper(grpc_server_credentials* given)
          : kept(given, grpc_server_credentials_release) {}
      void SetAuthMetadataProcessor(
          const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}
      int AddPortToServer(const std::string& address, grpc_server* server) override {
        return grpc_server_add_http2_port(server, address.c_str(), kept.get());
      }
      Owned<grpc_server_credentials> kept;
    };
    return std::make_shared<Wrapper>(core);
  } else {
    struct Wrapper : Base {
      explicit Wrapper(grpc_server_credentials* given) : Base(given) {}
    };
    return std::make_shared<Wrapper>(core);
  }
}

}  // namespace

Certificate Certificate::read(const std::string& chain_file, const std::string& key_file) {
  Certificate read = {formats::read_text(chain_file).content, formats::read_text(key_file).content};
  std::vector<Owned<X509>> chain;
  for (const auto source = source_of(read.chain);
       X509* next = PEM_read_bio_X509_AUX(source.get(), nullptr, no_password, nullptr);)
    chain.emplace_back(next, X509_free);
  if (chain.empty()) refuse_pem(chain_file, "a certificate");
  // The reader passes over a certificate whose first line is damaged, and gRPC over any bad one.
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE ||
      2 * chain.size() != count_of(read.chain, "CERTIFICATE-----"))
    refuse_pem(chain_file, "a whole certificate chain");
  ERR_clear_error();
  const Owned<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(source_of(read.key).get(), nullptr, no_password, nullptr),
      EVP_PKEY_free);
  if (!key || X509_check_private_key(chain.front().get(), key.get()) != 1)
    refuse_pem(key_file, "the certificate's key, without a password");
  return read;
}

std::shared_ptr<grpc::ServerCredentials> Tls::credentials() {
  if (!is_on_) return grpc::InsecureServerCredentials();
  // gRPC asks before each handshake.
  const auto fetch = [](void* user, grpc_ssl_server_certificate_config** config) {
    Tls& self = *static_cast<Tls*>(user);
    const std::lock_guard lock(self.mutex_);
    if (!self.next_.exists()) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    const Certificate taken = std::exchange(self.next_, {});
    const grpc_ssl_pem_key_cert_pair pair = {taken.key.c_str(), taken.chain.c_str()};
    // gRPC 1.51 insists on authorities for clients' certificates, though none is asked for.
    *config = grpc_ssl_server_certificate_config_create(taken.chain.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  };
  return wrap<grpc::ServerCredentials>(grpc_ssl_server_credentials_create_with_options(
      grpc_ssl_server_credentials_create_options_using_config_fetcher(
          GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE, fetch, this)));
}

void Tls::use(Certificate certificate) {
  const std::lock_guard lock(mutex_);
  next_ = std::move(certificate);
}

}  // namespace relayout::service
