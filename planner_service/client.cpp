#include "planner_service/client.hpp"

#include <grpc/grpc.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <relayout/v1/planner.grpc.pb.h>

#include <cerrno>
#include <cstdlib>
#include <mutex>
#include <system_error>

#include "base/environment.hpp"
#include "formats/config.hpp"
#include "planner_service/address.hpp"
#include "planner_service/quiet.hpp"

namespace relayout::service {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::system_clock;
using Outcome = planning::RemoteAnswer::Outcome;
using Stub = v1::Planner::Stub;

/// A failed daemon costs at most their sum.
constexpr auto kStatusInterval = 500ms;
constexpr auto kStatusTimeout = 3s;
/// A daemon that has nothing in progress this many times running has lost the request.
constexpr int kMostIdleStatuses = 7;
constexpr auto kCallTimeout = 60s;
constexpr int kMostAnswerBytes = 1 << 30;

void start_grpc() {
  static const bool started = [] {
    quiet_grpc();
    // Never shut down, which could wait on a dead connection or race with exit.
    grpc_init();
    return true;
  }();
  static_cast<void>(started);
}

std::shared_ptr<grpc::Channel> open_channel(const ClientOptions& options) {
  const Address address = Address::parse(options.address);
  start_grpc();
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetMaxReceiveMessageSize(kMostAnswerBytes);
  auto credentials = grpc::InsecureChannelCredentials();
  if (!options.tls_ca_file.empty()) {
    grpc::SslCredentialsOptions tls;
    tls.pem_root_certs = formats::read_text(options.tls_ca_file).content;
    if (tls.pem_root_certs.empty()) refuse("{} holds no certificate", options.tls_ca_file);
    credentials = grpc::SslCredentials(tls);
  }
  return grpc::CreateCustomChannel(address.is_unix() ? address.text() : "dns:///" + address.text(),
                                   credentials, arguments);
}

/// A message from outside, made safe for one line of a log.
std::string one_line(std::string text) {
  text.resize(std::min<size_t>(text.size(), 500));
  std::replace_if(
      text.begin(), text.end(), [](unsigned char c) { return c < ' '; }, ' ');
  return text;
}

/// gRPC tells only what happened to the socket, which for a mistake with TLS is no help.
std::string tls_hint(const std::string& message, const ClientOptions& options) {
  const auto says = [&](const char* words) { return message.find(words) != std::string::npos; };
  const bool closed = says("Socket closed") || says("reset by peer") || says("Broken pipe");
  const bool connected = !says("failed to connect");
  if (options.tls_ca_file.empty()) {
    return closed && !connected
               ? ". If it uses TLS, set RELAYOUT_TLS_CA to its authority's certificate"
               : "";
  }
  if (says("not in peer certificate")) return ". Use a host name that its certificate has";
  if (says("andshake") || (closed && !connected))
    return ". It must use TLS, with a certificate that RELAYOUT_TLS_CA vouches for";
  return "";
}

std::string explain(const grpc::Status& status, const ClientOptions& options) {
  std::string message = one_line(status.error_message());
  switch (status.error_code()) {
    case grpc::UNAVAILABLE:
      return "it cannot be reached (" +
             message.substr(message.rfind(": ") == std::string::npos ? 0
                                                                     : message.rfind(": ") + 2) +
             ")" + tls_hint(message, options);
    case grpc::DEADLINE_EXCEEDED:
      return "it did not answer in time";
    case grpc::UNIMPLEMENTED:
      return "it is of an incompatible version: it does not have this call of relayout.v1";
    case grpc::RESOURCE_EXHAUSTED:
      return "it refused: " + message;
    default:
      return message.empty() ? fmt::format("it failed with gRPC status {}",
                                           static_cast<int>(status.error_code()))
                             : message;
  }
}

/// True if the failure is about one request, and says nothing against the daemon.
bool is_refusal(const grpc::Status& status) {
  const grpc::StatusCode code = status.error_code();
  return code == grpc::RESOURCE_EXHAUSTED || code == grpc::INVALID_ARGUMENT ||
         code == grpc::NOT_FOUND || code == grpc::DATA_LOSS;
}

/// gRPC 1.51 reads `connect`'s errno too late. The first contended Abseil mutex of a process can
/// overwrite it with ENOENT, which TCP itself never gives.
bool is_false_alarm(const grpc::Status& status, const ClientOptions& options) {
  return status.error_code() == grpc::UNAVAILABLE &&
         status.error_message().ends_with(std::generic_category().message(ENOENT)) &&
         !Address::parse(options.address).is_unix();
}

}  // namespace

struct Client::Connection {
  explicit Connection(ClientOptions given) : options(std::move(given)) { reconnect(); }

  void reconnect() const {
    std::shared_ptr<Stub> fresh = v1::Planner::NewStub(open_channel(options));
    const std::lock_guard lock(mutex);
    kept_stub.swap(fresh);
  }

  std::shared_ptr<Stub> stub() const {
    const std::lock_guard lock(mutex);
    return kept_stub;
  }

  /// After a false alarm nothing was sent, and the channel would refuse calls for a second.
  template <class Attempt>
  grpc::Status connected(const Attempt& attempt) const {
    grpc::Status status = attempt(*stub());
    if (!is_false_alarm(status, options)) return status;
    reconnect();
    return attempt(*stub());
  }

  template <class Request, class Response>
  using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

  void prepare(grpc::ClientContext& context, Clock::duration timeout) const {
    context.set_deadline(Clock::now() + timeout);
    if (!options.token.empty()) context.AddMetadata("authorization", "Bearer " + options.token);
  }

  template <class Request, class Response>
  Response call(Method<Request, Response> method, const Request& request,
                Clock::duration timeout = kCallTimeout) const {
    Response response;
    const grpc::Status status = connected([&](Stub& planner) {
      grpc::ClientContext context;
      prepare(context, timeout);
      return (planner.*method)(&context, request, &response);
    });
    if (status.ok()) return response;
    fail(is_refusal(status) ? ErrorCode::invalid_argument : ErrorCode::planner_unavailable,
         "the planner at {}: {}", options.address, explain(status, options));
  }

  /// Why the daemon should be given up on, if it should. The `watcher` has a connection of its own,
  /// as on a slow link a status would queue behind a large message.
  std::optional<std::string> check_on_daemon(Stub& watcher, int& idle_statuses) const {
    grpc::ClientContext context;
    prepare(context, kStatusTimeout);
    v1::GetStatusResponse state;
    const grpc::Status status = watcher.GetStatus(&context, {}, &state);
    if (status.error_code() == grpc::DEADLINE_EXCEEDED)
      return "it does not answer; it may be frozen or cut off";
    if (!status.ok()) return explain(status, options);
    idle_statuses = state.requests_in_progress() > 0 ? 0 : idle_statuses + 1;
    if (idle_statuses >= kMostIdleStatuses) return "it is not working on the request";
    return std::nullopt;
  }

  /// While it waits, it asks `give_up` at every interval, and tells it if the answer has begun.
  template <class Start, class Request, class Response>
  grpc::Status watched_call(Start start, const Request& request, Response& response,
                            Clock::duration timeout, Clock::duration interval,
                            const std::function<bool(bool)>& give_up) const {
    return connected([&](Stub& planner) {
      grpc::CompletionQueue queue;
      grpc::ClientContext context;
      prepare(context, timeout);
      grpc::Status status;
      const auto pending = (planner.*start)(&context, request, &queue);
      void* tag = nullptr;
      bool delivered = false;
      bool given_up = false;
      for (const bool has_begun : {false, true}) {
        has_begun ? pending->Finish(&response, &status, &status)
                  : pending->ReadInitialMetadata(&status);
        while (queue.AsyncNext(&tag, &delivered, Clock::now() + interval) ==
               grpc::CompletionQueue::TIMEOUT) {
          given_up = given_up || give_up(has_begun);
          if (given_up) context.TryCancel();
        }
      }
      queue.Shutdown();
      while (queue.Next(&tag, &delivered)) continue;
      return status;
    });
  }

  /// Fills in why, unless it gets a response.
  bool get_plan(const v1::GetPlanRequest& request, v1::GetPlanResponse& response,
                planning::RemoteAnswer& answer) const {
    std::optional<std::string> given_up;
    int idle = 0;
    std::unique_ptr<Stub> watcher;
    const auto give_up = [&](bool has_begun) {
      if (!watcher) watcher = v1::Planner::NewStub(open_channel(options));
      // The daemon is done with an answer that is on its way.
      if (has_begun) idle = 0;
      return (given_up = check_on_daemon(*watcher, idle)).has_value();
    };
    const grpc::Status status = watched_call(&Stub::AsyncGetPlan, request, response,
                                             options.timeout, kStatusInterval, give_up);
    if (status.ok()) return true;
    const grpc::StatusCode code = status.error_code();
    answer.unreachable = code == grpc::UNAVAILABLE;
    const bool is_away = answer.unreachable || code == grpc::UNAUTHENTICATED ||
                         (given_up && idle < kMostIdleStatuses);
    answer.outcome = is_refusal(status) ? Outcome::refused
                     : is_away          ? Outcome::lost
                                        : Outcome::faulty;
    answer.why = given_up.value_or(explain(status, options));
    return false;
  }

  bool is_of_earlier_revision() const {
    grpc::ClientContext context;
    prepare(context, kStatusTimeout);
    v1::GetStatusResponse state;
    return stub()->GetStatus(&context, {}, &state).ok() && state.revision() < kRevision;
  }

  ClientOptions options;
  mutable std::mutex mutex;
  mutable std::shared_ptr<Stub> kept_stub;
};

ClientOptions ClientOptions::from_environment(std::string address) {
  ClientOptions options = {std::move(address), text_variable("RELAYOUT_TOKEN").value_or(""),
                           text_variable("RELAYOUT_TLS_CA").value_or("")};
  if (const std::string file = text_variable("RELAYOUT_TOKEN_FILE").value_or("");
      options.token.empty() && !file.empty()) {
    options.token = formats::read_token(file);
    options.token_file = file;
  }
  if (const std::string text = text_variable("RELAYOUT_PLANNER_TIMEOUT").value_or("");
      !text.empty()) {
    const Index seconds = parse_integer(text).value_or(0);
    if (seconds < 1 || seconds > 1'000'000)
      refuse("RELAYOUT_PLANNER_TIMEOUT is '{}'; it must be a number of seconds", text);
    options.timeout = std::chrono::seconds(seconds);
  }
  return options;
}

Client::Client(ClientOptions options) {
  if (!options.token.empty()) formats::check_token(options.token, "RELAYOUT_TOKEN");
  connection_ = std::make_shared<Connection>(std::move(options));
}

planning::RemoteAnswer Client::plan(const planning::RemoteQuery& query) const {
  const planning::Problem problem = planning::make_problem(
      query.batch, query.ranks, query.element_bytes, query.options.relabel, std::nullopt, false,
      query.options.sum_bytes, query.options.member_bytes);
  planning::RemoteAnswer answer;
  v1::GetPlanResponse response;
  v1::GetPlanRequest message;
  try {
    message = encode(query);
  } catch (const Error& error) {
    answer.outcome = Outcome::refused;
    answer.why = error.what();
    return answer;
  }
  const auto choice = planning::ProfileChoice::parse(message.profile());
  if (!connection_->get_plan(message, response, answer)) {
    if (answer.outcome == Outcome::refused && (choice.is_pinned() || choice.declines) &&
        connection_->is_of_earlier_revision())
      answer.why = "it is of an earlier release, which can neither pin nor decline a profile";
    return answer;
  }
  try {
    if ((choice.is_pinned() || choice.declines) && (response.profile().name() != choice.name ||
                                                    response.profile().version() != choice.version))
      refuse("it is not priced by the profile {}", message.profile());
    answer.plan = decode(response.plan(), problem);
  } catch (const Error& error) {
    answer.outcome = Outcome::faulty;
    answer.why = fmt::format("it sent a plan that is wrong: {}", error.what());
    return answer;
  }
  answer.outcome = Outcome::answered;
  answer.cached = response.cached();
  answer.hash = one_line(response.hash());
  answer.unstored = one_line(response.unstored());
  if (response.has_profile()) answer.profile = one_line(describe(response.profile()));
  answer.profile_name = response.profile().name();
  answer.profile_version = response.profile().version();
  answer.needs_hosts = response.needs_hosts();
  answer.takes_reports = response.revision() >= kRevision;
  if (response.revision() < kRevision && message.has_budget_s() && !response.cached())
    answer.warnings.emplace_back("the planner is of an earlier release, and ignores the budget");
  for (const std::string& warning : response.warnings())
    answer.warnings.push_back(one_line(warning));
  return answer;
}

v1::GetStatusResponse Client::status() const {
  return connection_->call(&Stub::GetStatus, v1::GetStatusRequest(), kStatusTimeout);
}
v1::PutTopologyResponse Client::call(const v1::PutTopologyRequest& request) const {
  return connection_->call(&Stub::PutTopology, request);
}
v1::GetTopologyResponse Client::call(const v1::GetTopologyRequest& request) const {
  return connection_->call(&Stub::GetTopology, request);
}
v1::ListTopologiesResponse Client::call(const v1::ListTopologiesRequest& request) const {
  return connection_->call(&Stub::ListTopologies, request);
}
v1::SetDefaultTopologyResponse Client::call(const v1::SetDefaultTopologyRequest& request) const {
  return connection_->call(&Stub::SetDefaultTopology, request);
}
v1::RemoveTopologyResponse Client::call(const v1::RemoveTopologyRequest& request) const {
  return connection_->call(&Stub::RemoveTopology, request);
}
v1::ListCacheResponse Client::call(const v1::ListCacheRequest& request) const {
  return connection_->call(&Stub::ListCache, request);
}
v1::GetCacheEntryResponse Client::call(const v1::GetCacheEntryRequest& request) const {
  return connection_->call(&Stub::GetCacheEntry, request);
}
v1::ClearCacheResponse Client::call(const v1::ClearCacheRequest& request) const {
  return connection_->call(&Stub::ClearCache, request);
}
v1::ExportCacheResponse Client::call(const v1::ExportCacheRequest& request) const {
  return connection_->call(&Stub::ExportCache, request);
}
v1::GetUsageResponse Client::call(const v1::GetUsageRequest& request) const {
  return connection_->call(&Stub::GetUsage, request);
}

bool Client::report(const v1::ReportUsageRequest& request, double deadline) const {
  const auto send = [&](Stub& planner) {
    grpc::ClientContext context;
    const std::chrono::duration<double> left(deadline - seconds_now());
    connection_->prepare(context, std::chrono::duration_cast<Clock::duration>(left));
    v1::ReportUsageResponse response;
    return planner.ReportUsage(&context, request, &response);
  };
  grpc::Status status = send(*connection_->stub());
  // The daemon may have restarted while the connection was idle.
  if (status.error_code() == grpc::UNAVAILABLE) {
    connection_->reconnect();
    status = connection_->connected(send);
  }
  return status.ok() || is_refusal(status);
}

bool Client::answers(const std::atomic<bool>& stop) const {
  v1::GetStatusResponse response;
  return connection_
      ->watched_call(&Stub::AsyncGetStatus, v1::GetStatusRequest(), response, kStatusTimeout, 20ms,
                     [&](bool /*has_begun*/) { return stop.load(); })
      .ok();
}

std::string describe(const v1::Profile& profile) {
  return fmt::format("{} (version {})", profile.name(), profile.version());
}

}  // namespace relayout::service
