#include "planner_service/daemon.hpp"

#include <grpc/support/log.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>
#include <malloc.h>
#include <prometheus/exposer.h>
#include <relayout/version.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <csignal>
#include <filesystem>

#include "planner_service/listener.hpp"
#include "planner_service/service.hpp"

namespace relayout::service {
namespace {

/// Hits are written to the cache this often, so a crash forgets only that much of their order.
constexpr timespec kTidyInterval = {10, 0};
/// What requests in progress get to finish in, at a stop.
constexpr auto kGrace = std::chrono::seconds(1);

void start_logging(const std::string& level) {
  spdlog::set_default_logger(spdlog::stderr_logger_mt("relayoutd"));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%e%z %l: %v");
  spdlog::set_level(spdlog::level::from_str(level));
  // gRPC's traces would show the metadata, and with it the tokens.
  gpr_set_log_function([](gpr_log_func_args* entry) {
    if (entry->severity == GPR_LOG_SEVERITY_ERROR &&
        std::string_view(entry->message).find("Bearer") == std::string_view::npos) {
      spdlog::debug("gRPC: {}", entry->message);
    }
  });
}

sigset_t prepare_process() {
  // A full disk or a closed log must be an error to handle, not the end.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  // Each client is an open file.
  if (rlimit files = {}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  sigset_t stops;
  sigemptyset(&stops);
  sigaddset(&stops, SIGTERM);
  sigaddset(&stops, SIGINT);
  pthread_sigmask(SIG_BLOCK, &stops, nullptr);
  return stops;
}

std::shared_ptr<grpc::ServerCredentials> credentials(const DaemonOptions& options) {
  if (options.tls_cert.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions tls;
  tls.pem_key_cert_pairs.push_back(
      {formats::read_text(options.tls_key).content, formats::read_text(options.tls_cert).content});
  return grpc::SslServerCredentials(tls);
}

/// Fills in the port that was picked.
std::unique_ptr<grpc::Server> start_server(const DaemonOptions& options, Address& address,
                                           Service& service) {
  grpc::EnableDefaultHealthCheckService(true);
  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort(address.text(), credentials(options), &port);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Notices callers whose host or link is gone, so that their solves are cancelled.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 30'000);
  builder.SetMaxReceiveMessageSize(
      static_cast<int>(std::min<Index>(options.limits.message_bytes, INT_MAX)));
  // A compressed message could grow past the limit.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  builder.SetSyncServerOption(grpc::ServerBuilder::MAX_POLLERS, 8);
  builder.RegisterService(&service);
  std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (!server) {
    refuse("cannot listen on {}{}; --log-level debug shows gRPC's reason", address.text(),
           options.tls_cert.empty() ? "" : " with this certificate and key");
  }
  server->GetHealthCheckService()->SetServingStatus(v1::Planner::service_full_name(), true);
  address.port = port;
  return server;
}

std::unique_ptr<prometheus::Exposer> expose(const std::string& where, const Metrics& metrics) {
  if (where.empty()) return nullptr;
  Address address = Address::parse(where);
  if (address.is_unix()) refuse("--metrics needs HOST:PORT");
  std::unique_ptr<prometheus::Exposer> exposer;
  try {
    exposer = std::make_unique<prometheus::Exposer>(where);
  } catch (const std::exception&) {
    refuse("cannot serve metrics on {}; the address may be in use", where);
  }
  exposer->RegisterCollectable(metrics.registry);
  address.port = exposer->GetListeningPorts().front();
  spdlog::info("metrics at http://{}/metrics", address.text());
  return exposer;
}

/// A reader sees the whole file or none.
void publish(const std::string& path, const Address& address) {
  formats::write_text(path + ".new", address.text() + "\n");
  std::filesystem::rename(path + ".new", path);
}

void serve(const DaemonOptions& options, const sigset_t& stops) {
  Address address = Address::parse(options.listen);
  const Access access(options, is_local(address));
  const AddressClaim claim(address);
  cache::Store store(options.cache, options.cache_limit,
                     [](const std::string& text) { spdlog::warn("{}", text); });
  Metrics metrics;
  Service service(store, access, options.limits, metrics);
  const auto exposer = expose(options.metrics, metrics);
  const auto server = start_server(options, address, service);
  spdlog::info("relayoutd {} is listening on {}{}, with the cache {}", RELAYOUT_VERSION,
               address.text(), options.tls_cert.empty() ? "" : " with TLS", store.path());
  spdlog::info("access: {}", access.describe());
  if (!options.address_file.empty()) publish(options.address_file, address);

  while (sigtimedwait(&stops, nullptr, &kTidyInterval) < 0) {
    try {
      service.tidy();
    } catch (const cache::StorageError& error) {
      spdlog::warn("{}", error.what());
    }
    malloc_trim(0);
  }
  spdlog::info("stopping");
  std::error_code ignored;
  if (!options.address_file.empty()) std::filesystem::remove(options.address_file, ignored);
  server->GetHealthCheckService()->Shutdown();
  server->Shutdown(std::chrono::system_clock::now() + kGrace);
}

}  // namespace

int run_daemon(const DaemonOptions& options) {
  const sigset_t stops = prepare_process();
  start_logging(options.log_level);
  try {
    serve(options, stops);
  } catch (const std::exception& error) {
    spdlog::error("{}", error.what());
    return 1;
  }
  spdlog::info("stopped");
  return 0;
}

}  // namespace relayout::service
