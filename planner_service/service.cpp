#include "planner_service/service.hpp"

#include <standard/health.pb.h>

#include "planner_service/log.hpp"
#include "planner_service/parsed_size.hpp"
#include "planner_service/reflection.hpp"

namespace relayout::service {
namespace {

using namespace std::string_literals;

const std::string kPlanner = "relayout.v1.Planner";
const std::string kGetPlan = "/" + kPlanner + "/GetPlan";

/// A parsed request up to this size needs no loan, so it never waits for large ones.
constexpr Index kSmallParsedBytes = 256 << 10;
/// For the requests that are served on the server's thread, which have next to no content.
constexpr Index kMostQuickBytes = 1024;
constexpr Index kMostLinesAtOnce = 20;

using Health = grpc::health::v1::HealthCheckResponse;

std::string encode(Health::ServingStatus status) {
  Health response;
  response.set_status(status);
  return response.SerializeAsString();
}

grpc::StatusCode status_code(ErrorCode code) {
  switch (code) {
    case ErrorCode::invalid_argument:
      return grpc::INVALID_ARGUMENT;
    case ErrorCode::limit_exceeded:
      return grpc::RESOURCE_EXHAUSTED;
    case ErrorCode::cancelled:
      return grpc::CANCELLED;
    default:
      return grpc::INTERNAL;
  }
}

Reply reply_of(const std::function<std::string()>& work) {
  try {
    return {grpc::OK, work()};
  } catch (const Error& error) {
    return {status_code(error.code()), error.what()};
  } catch (const NotFound& error) {
    return {grpc::NOT_FOUND, error.what()};
  } catch (const cache::StorageError& error) {
    return {grpc::DATA_LOSS, "the cache failed: "s + error.what()};
  } catch (const std::bad_alloc&) {
    return {grpc::RESOURCE_EXHAUSTED, "the daemon is out of memory"};
  } catch (const std::exception& error) {
    return {grpc::INTERNAL, error.what()};
  }
}

}  // namespace

Service::Service(cache::Store& store, Access access, const Limits& limits, Metrics& metrics)
    : access_(std::move(access)),
      limits_(limits),
      metrics_(metrics),
      parsed_bytes_(limits.parsed_bytes),
      plan_calls_(limits.requests),
      other_calls_(limits.requests),
      profiles_(store),
      usage_(store),
      plans_(store, profiles_, usage_, limits, metrics),
      methods_(store, profiles_, usage_, metrics) {
  add<v1::GetPlanRequest>("GetPlan", Right::plan);
  add<v1::GetStatusRequest>("GetStatus", Right::plan, /*quick=*/true);
  add<v1::ListTopologiesRequest>("ListTopologies", Right::plan, /*quick=*/true);
  add<v1::ReportUsageRequest>("ReportUsage", Right::plan);
  add<v1::GetUsageRequest>("GetUsage", Right::plan);
  add<v1::GetTopologyRequest>("GetTopology", Right::plan);
  add<v1::ListCacheRequest>("ListCache", Right::plan);
  add<v1::GetCacheEntryRequest>("GetCacheEntry", Right::plan);
  add<v1::PutTopologyRequest>("PutTopology", Right::administer);
  add<v1::SetDefaultTopologyRequest>("SetDefaultTopology", Right::administer);
  add<v1::RemoveTopologyRequest>("RemoveTopology", Right::administer);
  add<v1::ClearCacheRequest>("ClearCache", Right::administer);
  add<v1::ExportCacheRequest>("ExportCache", Right::administer);
  for (const bool watch : {false, true}) {
    table_["/grpc.health.v1.Health/"s + (watch ? "Watch" : "Check")] = {
        .needed = Right::none, .quick = true, .serve = [this, watch](Call& call) {
          return health(call, watch);
        }};
  }
  for (const char* version : {"v1", "v1alpha"}) {
    table_[fmt::format("/grpc.reflection.{}.ServerReflection/ServerReflectionInfo", version)] = {
        .needed = Right::plan, .quick = true, .serve = [this](Call& call) {
          Reply reply = reply_of([&] {
            grpc::reflection::v1::ServerReflectionRequest request;
            parse(call, request);
            return reflect(request).SerializeAsString();
          });
          reply.sequel = Reply::Sequel::dialogue;
          return reply;
        }};
  }
}

template <class Request>
void Service::add(const char* name, Right needed, bool quick) {
  const auto serve = [this](Call& call) {
    return reply_of([&] {
      Loan loan;
      Request request;
      loan = parse(call, request);
      if constexpr (std::is_same_v<Request, v1::GetPlanRequest>) {
        return plans_.answer(request, {call.left, call.deadline}).SerializeAsString();
      } else {
        return methods_.call(request).SerializeAsString();
      }
    });
  };
  table_["/" + kPlanner + "/" + name] = {needed, quick, serve};
}

Loan Service::parse(Call& call, google::protobuf::Message& request) {
  ParsedSize size = parsed_size(call.message, *request.GetDescriptor());
  if (call.method == kGetPlan) {
    Budget::check(size.counts[v1::GetPlanRequest::kHostsFieldNumber], limits_.ranks, "ranks");
    Budget::check(size.counts[v1::GetPlanRequest::kBatchFieldNumber], limits_.batch,
                  "batch members");
  }
  Loan loan;
  if (size.bytes > kSmallParsedBytes) {
    Budget::check(size.bytes, limits_.parsed_bytes, "bytes of memory to be parsed (max-parsed)");
    loan = parsed_bytes_.take(size.bytes, limits_.longest_wait());
    if (!loan) fail(ErrorCode::limit_exceeded, "the daemon is overloaded: others fill max-parsed");
  }
  if (!request.ParseFromString(call.message)) {
    refuse("the request is not a {}, or has a name that is not UTF-8",
           request.GetDescriptor()->name());
  }
  std::string().swap(call.message);
  call.message_loan = nullptr;
  return loan;
}

Admission Service::admit(Call& call, std::string_view authorization) {
  const bool for_plan = call.method == kGetPlan;
  if (for_plan) metrics_.requests.Increment();
  const Right right = [&] {
    const std::lock_guard lock(mutex_);
    return access_.right_of(authorization);
  }();
  const auto refusal = [](grpc::StatusCode code, std::string why) {
    return Admission{.refusal = Reply{code, std::move(why)}};
  };
  const auto found = table_.find(call.method);
  if (found == table_.end()) return refusal(grpc::UNIMPLEMENTED, "there is no such method");
  const Method& method = found->second;
  if (right == Right::none && method.needed != Right::none) {
    metrics_.unauthenticated_calls.Increment();
    return refusal(grpc::UNAUTHENTICATED, "the token is missing or wrong; set RELAYOUT_TOKEN_FILE");
  }
  if (right < method.needed)
    return refusal(grpc::PERMISSION_DENIED, "this needs the administrator's token");
  if (!method.quick) {
    call.place = (for_plan ? plan_calls_ : other_calls_).take(1);
    if (!call.place) {
      return refusal(
          grpc::RESOURCE_EXHAUSTED,
          fmt::format("the daemon is overloaded: {} requests are in progress, which is its limit",
                      limits_.requests));
    }
  }
  // From its headers on, as a slow link makes the rest of it take long.
  if (for_plan) {
    call.place = std::make_shared<std::pair<Loan, InProgress>>(std::move(call.place),
                                                               metrics_.requests_in_progress);
  }
  return {.reads = right != Right::none,
          .quick = method.quick,
          .most_bytes = method.quick ? kMostQuickBytes : limits_.most_message_bytes(),
          .serve = method.serve};
}

Reply Service::health(const Call& call, bool watch) const {
  grpc::health::v1::HealthCheckRequest request;
  if (!request.ParseFromString(call.message))
    return {grpc::INVALID_ARGUMENT, "the request is not a HealthCheckRequest"};
  if (!request.service().empty() && request.service() != kPlanner) {
    return watch ? Reply{grpc::OK, encode(Health::SERVICE_UNKNOWN), Reply::Sequel::silence}
                 : Reply{grpc::NOT_FOUND, "there is no such service"};
  }
  return {grpc::OK, encode(serving_ ? Health::SERVING : Health::NOT_SERVING),
          watch ? Reply::Sequel::news : Reply::Sequel::none};
}

void Service::use(Access access) {
  const std::lock_guard lock(mutex_);
  access_ = std::move(access);
}

std::string Service::set_serving(bool serving) {
  serving_ = serving;
  return encode(serving ? Health::SERVING : Health::NOT_SERVING);
}

void Service::log_refusal(const std::string& peer, std::string why) {
  if (++logged_ > kMostLinesAtOnce) return;
  why.resize(std::min<size_t>(why.size(), 1000));
  std::ranges::replace_if(
      why, [](unsigned char c) { return c < ' '; }, ' ');
  log(Level::warning, fmt::format("refused {}: {}", peer, why));
}

void Service::sum_up_log() {
  if (const Index more = logged_.exchange(0) - kMostLinesAtOnce; more > 0)
    log(Level::warning, fmt::format("refused {} more", more));
}

Handlers Service::handlers() {
  return {.admit = [this](Call& call,
                          std::string_view authorization) { return admit(call, authorization); },
          .refused =
              [this](const Call& call, const Reply& reply) {
                if (call.method == kGetPlan) metrics_.refusals.Increment();
                log_refusal(call.peer, reply.bytes);
              }};
}

}  // namespace relayout::service
