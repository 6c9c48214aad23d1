#include "planner_service/daemon.hpp"

#include <malloc.h>
#include <relayout/version.h>
#include <sys/resource.h>

#include <csignal>
#include <filesystem>
#include <set>

#include "planner_service/log.hpp"
#include "planner_service/metrics_server.hpp"
#include "planner_service/quiet.hpp"
#include "planner_service/server/claim.hpp"
#include "planner_service/server/connections.hpp"
#include "planner_service/server/server.hpp"
#include "planner_service/server/tls.hpp"
#include "planner_service/service.hpp"

namespace relayout::service {
namespace {

constexpr timespec kTick = {1, 0};
/// What requests in progress get to finish in, at a stop.
constexpr auto kGrace = std::chrono::seconds(1);
constexpr auto kLastWrite = std::chrono::seconds(5);

sigset_t prepare_process() {
  // A full disk or a closed log must be an error to handle, not the end.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  // Each client is an open file.
  if (rlimit files = {}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGHUP);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

Certificate read_certificate(const DaemonOptions& options) {
  return options.tls_cert.empty() ? Certificate()
                                  : Certificate::read(options.tls_cert, options.tls_key);
}

/// A reader sees the whole file or none.
void publish(const std::string& path, const Address& address) {
  formats::write_text(path + ".new", address.text() + "\n");
  std::filesystem::rename(path + ".new", path);
}

/// Those that a reload does not take up.
std::vector<std::string> changes_for_restart(DaemonOptions before, DaemonOptions after) {
  const std::set<std::string> reloaded = {"token-file", "admin-token-file", "tls-cert",
                                          "tls-key",    "allow-insecure",   "log-level"};
  std::vector<std::string> names;
  for (const OptionSpec& spec : option_specs()) {
    if (!reloaded.contains(spec.name) && before.given[spec.name] != after.given[spec.name])
      names.push_back(spec.name);
  }
  return names;
}

class Daemon {
 public:
  explicit Daemon(const DaemonOptions& options)
      : options_(options),
        local_(is_local(Address::parse(options.listen))),
        first_access_(options, local_),
        tls_(read_certificate(options)),
        claim_(Address::parse(options.listen)),
        store_(options.cache, options.cache_limit,
               [](const std::string& text) { log(Level::warning, text); }),
        service_(store_, first_access_, options.limits, metrics_),
        server_(Address::parse(options.listen), tls_.credentials(), options.limits,
                service_.handlers()) {
    if (!options.metrics.empty()) serve_metrics(Address::parse(options.metrics));
    log(Level::info,
        fmt::format("relayoutd {} is listening on {}{}, with the cache {}", RELAYOUT_VERSION,
                    server_.address().text(), tls_.is_on() ? " with TLS" : "", store_.path()));
    log(Level::info, fmt::format("access: {}", first_access_.describe()));
    if (!options.address_file.empty()) publish(options.address_file, server_.address());
  }

  void tick() {
    const bool hung = store_.statistics().hung_s > 0;
    if (hung != hung_) {
      log(hung ? Level::error : Level::warning,
          fmt::format(
              "the disk of {} {}", store_.path(),
              hung ? "hangs; plans are served from memory or solved again" : "answers again"));
      set_serving(!hung);
    }
    hung_ = hung;
    service_.sum_up_log();
    if (const Index ended = end_idle_connections(server_.address(), options_.limits.connections,
                                                 server_.busy_peers())) {
      metrics_.dropped_connections.Increment(static_cast<double>(ended));
      log(Level::warning,
          fmt::format("closed {} idle connections, as max-connections is reached", ended));
    }
    if (++ticks_ % 10 == 0) malloc_trim(0);
  }

  /// All of it, or nothing.
  void reload(const ReadOptions& read_options) try {
    const DaemonOptions options = read_options();
    Access access(options, local_);
    Certificate certificate = read_certificate(options);
    if (certificate.exists() != tls_.is_on()) refuse("turning TLS on or off takes a restart");
    show_log_from(options.log_level);
    const std::string rules = access.describe();
    service_.use(std::move(access));
    tls_.use(std::move(certificate));
    if (const auto names = changes_for_restart(options_, options); !names.empty())
      log(Level::warning, fmt::format("these changes take a restart: {}", formats::joined(names)));
    log(Level::info, fmt::format("reloaded; access: {}", rules));
  } catch (const std::exception& error) {
    log(Level::error, fmt::format("cannot reload, so nothing has changed: {}", error.what()));
  }

  void stop() {
    log(Level::info, "stopping");
    std::error_code ignored;
    if (!options_.address_file.empty()) std::filesystem::remove(options_.address_file, ignored);
    set_serving(false);
    server_.stop(kGrace);
    service_.sum_up_log();
    if (store_.flush(kLastWrite) && store_.statistics().hung_s == 0) return;
    const cache::Store::Statistics left = store_.statistics();
    if (left.waiting_plans > 0)
      log(Level::warning, fmt::format("{} plans were never stored", left.waiting_plans));
    if (left.hung_s == 0) return;
    log(Level::error, "stopped without the disk, which hangs");
    std::_Exit(1);
  }

 private:
  void serve_metrics(const Address& address) {
    if (address.is_unix()) refuse("--metrics needs HOST:PORT");
    formats::at("cannot serve metrics", [&] {
      metrics_server_.emplace(
          address, [this] { return metrics_.page(store_.statistics(), service_.usage()); });
    });
    log(Level::info,
        fmt::format("metrics at http://{}/metrics", metrics_server_->address().text()));
  }

  void set_serving(bool serving) { server_.tell_watchers(service_.set_serving(serving)); }

  const DaemonOptions& options_;
  bool local_;
  // Read first, so that a fault in them leaves no file behind.
  Access first_access_;
  Tls tls_;
  Claim claim_;
  cache::Store store_;
  Metrics metrics_;
  Service service_;
  std::optional<MetricsServer> metrics_server_;
  Server server_;
  bool hung_ = false;
  Index ticks_ = 0;
};

}  // namespace

int run_daemon(const ReadOptions& read_options) {
  const sigset_t signals = prepare_process();
  const DaemonOptions options = read_options();
  start_log();
  show_log_from(options.log_level);
  // A request that cannot be parsed is logged with the other refusals, and so within their limit.
  quiet_grpc();
  // gRPC's traces would show tokens.
  unsetenv("GRPC_TRACE");
  try {
    Daemon daemon(options);
    for (int signal = 0; signal != SIGTERM && signal != SIGINT;) {
      signal = sigtimedwait(&signals, nullptr, &kTick);
      if (signal == SIGHUP) daemon.reload(read_options);
      daemon.tick();
    }
    daemon.stop();
  } catch (const std::exception& error) {
    log(Level::error, error.what());
    return 1;
  }
  log(Level::info, "stopped");
  return 0;
}

}  // namespace relayout::service
