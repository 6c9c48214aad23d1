#pragma once

#include <standard/reflection.pb.h>

namespace relayout::service {

/// Answers one question of gRPC's server reflection. gRPC's own service for it would read the
/// messages of callers without a token.
grpc::reflection::v1::ServerReflectionResponse reflect(
    const grpc::reflection::v1::ServerReflectionRequest& request);

}  // namespace relayout::service
