#include "planner_service/reflection.hpp"

#include <google/protobuf/descriptor.pb.h>
#include <grpcpp/support/status.h>

#include <set>

namespace relayout::service {
namespace {

using google::protobuf::FileDescriptor;
using grpc::reflection::v1::ServerReflectionRequest;
using grpc::reflection::v1::ServerReflectionResponse;

/// The file comes first, and then all that it imports.
void add_file(const FileDescriptor& file, std::set<const FileDescriptor*>& added,
              ServerReflectionResponse::Files& files) {
  if (!added.insert(&file).second) return;
  google::protobuf::FileDescriptorProto description;
  file.CopyTo(&description);
  file.CopyJsonNameTo(&description);
  files.add_file_descriptor_proto(description.SerializeAsString());
  for (int n = 0; n < file.dependency_count(); ++n) add_file(*file.dependency(n), added, files);
}

}  // namespace

ServerReflectionResponse reflect(const ServerReflectionRequest& request) {
  const google::protobuf::DescriptorPool& pool =
      *google::protobuf::DescriptorPool::generated_pool();
  ServerReflectionResponse response;
  *response.mutable_original_request() = request;
  const FileDescriptor* file =
      request.has_file_by_filename()
          ? pool.FindFileByName(request.file_by_filename())
          : pool.FindFileContainingSymbol(request.file_containing_symbol());
  if (request.has_list_services()) {
    for (const char* name :
         {"grpc.health.v1.Health", "grpc.reflection.v1.ServerReflection", "relayout.v1.Planner"})
      response.mutable_list_services_response()->add_service()->set_name(name);
  } else if (file != nullptr) {
    std::set<const FileDescriptor*> added;
    add_file(*file, added, *response.mutable_file_descriptor_response());
  } else if (pool.FindMessageTypeByName(request.all_extension_numbers_of_type()) != nullptr) {
    response.mutable_all_extension_numbers_response()->set_base_type_name(
        request.all_extension_numbers_of_type());
  } else {
    response.mutable_error_response()->set_error_code(grpc::NOT_FOUND);
    response.mutable_error_response()->set_error_message("the daemon has no such file or symbol");
  }
  return response;
}

}  // namespace relayout::service
