#include "planner_service/server/tls.hpp"

#include <event2/bufferevent_ssl.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <unistd.h>

#include <array>

#include "formats/text.hpp"

namespace relayout::service {
namespace {

/// Calls `read` with the file's text, in whatever encoding it was saved.
void read_pem(const std::string& path, const char* what, const std::function<bool(BIO*)>& read) {
  const std::string text = formats::read_text(path).content;
  const std::unique_ptr<BIO, int (*)(BIO*)> source(
      BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free);
  const bool worked = read(source.get());
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  if (!worked)
    refuse("{} does not hold {} ({})", path, what, reason != nullptr ? reason : "no PEM");
}

int no_password(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return 0; }

int choose_http2(SSL* /*ssl*/, const unsigned char** chosen, unsigned char* size,
                 const unsigned char* offered, unsigned offered_size, void* /*data*/) {
  static constexpr std::array<unsigned char, 3> kHttp2 = {2, 'h', '2'};
  return SSL_select_next_proto(const_cast<unsigned char**>(chosen), size, kHttp2.data(),
                               kHttp2.size(), offered, offered_size) == OPENSSL_NPN_NEGOTIATED
             ? SSL_TLSEXT_ERR_OK
             : SSL_TLSEXT_ERR_NOACK;
}

}  // namespace

Tls::Tls(const std::string& certificate_file, const std::string& key_file)
    : context_(SSL_CTX_new(TLS_server_method()), SSL_CTX_free) {
  SSL_CTX* const context = context_.get();
  if (context == nullptr) throw std::bad_alloc();
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_cipher_list(context, "ECDHE+AESGCM:ECDHE+CHACHA20");
  // Nothing is kept for a client that has gone, and little for one that is idle.
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_alpn_select_cb(context, choose_http2, nullptr);

  read_pem(certificate_file, "a certificate", [&](BIO* source) {
    const auto next = [&] {
      return std::unique_ptr<X509, void (*)(X509*)>(
          PEM_read_bio_X509_AUX(source, nullptr, no_password, nullptr), X509_free);
    };
    const auto own = next();
    if (!own || SSL_CTX_use_certificate(context, own.get()) != 1) return false;
    while (const auto issuer = next()) {
      if (SSL_CTX_add1_chain_cert(context, issuer.get()) != 1) return false;
    }
    return true;
  });
  read_pem(key_file, "the certificate's key, without a password", [&](BIO* source) {
    const std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)> key(
        PEM_read_bio_PrivateKey(source, nullptr, no_password, nullptr), EVP_PKEY_free);
    return key && SSL_CTX_use_PrivateKey(context, key.get()) == 1 &&
           SSL_CTX_check_private_key(context) == 1;
  });
}

Socket Tls::open(EventLoop& loop, int descriptor) const {
  bufferevent* socket = nullptr;
  if (!is_on()) {
    socket = bufferevent_socket_new(loop.base(), descriptor, BEV_OPT_CLOSE_ON_FREE);
  } else if (SSL* ssl = SSL_new(context_.get())) {
    socket = bufferevent_openssl_socket_new(loop.base(), descriptor, ssl, BUFFEREVENT_SSL_ACCEPTING,
                                            BEV_OPT_CLOSE_ON_FREE);
  }
  if (socket == nullptr) close(descriptor);
  return {socket, bufferevent_free};
}

std::string tls_failure(bufferevent* socket) {
  std::string why;
  while (const unsigned long error = bufferevent_get_openssl_error(socket)) {
    if (ERR_GET_LIB(error) != ERR_LIB_SSL) continue;
    const int reason = ERR_GET_REASON(error);
    if (reason == SSL_R_WRONG_VERSION_NUMBER || reason == SSL_R_HTTP_REQUEST) {
      why = "it does not use TLS; it must set RELAYOUT_TLS_CA";
    } else if (const char* text = ERR_reason_error_string(error);
               why.empty() && text != nullptr && reason != SSL_R_UNEXPECTED_EOF_WHILE_READING) {
      why = std::string("TLS failed: ") + text;
    }
  }
  ERR_clear_error();
  return why;
}

}  // namespace relayout::service
