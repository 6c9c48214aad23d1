#pragma once

namespace relayout::service {

/// Keeps gRPC and protobuf from printing failures that their caller reports itself, unless
/// GRPC_VERBOSITY asks for them. It holds for the whole process.
void quiet_grpc();

}  // namespace relayout::service
