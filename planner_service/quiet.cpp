#include "planner_service/quiet.hpp"

#include <google/protobuf/stubs/common.h>
#include <grpc/support/log.h>

#include "base/environment.hpp"

// Both went over to Abseil's log: protobuf in version 22, and gRPC in 1.65.
#if __has_include(<grpcpp/version_info.h>)
#include <grpcpp/version_info.h>
#endif
#if GOOGLE_PROTOBUF_VERSION >= 4022000 || GRPC_CPP_VERSION_MINOR >= 65
#include <absl/log/globals.h>
#endif

namespace relayout::service {

void quiet_grpc() {
  if (text_variable("GRPC_VERBOSITY")) return;
#if GOOGLE_PROTOBUF_VERSION >= 4022000 || GRPC_CPP_VERSION_MINOR >= 65
  absl::SetMinLogLevel(absl::LogSeverityAtLeast::kFatal);
#endif
#if GOOGLE_PROTOBUF_VERSION < 4022000
  google::protobuf::SetLogHandler(nullptr);
#endif
#if GRPC_CPP_VERSION_MINOR < 65
  gpr_set_log_function([](gpr_log_func_args* /*message*/) {});
#endif
}

}  // namespace relayout::service
