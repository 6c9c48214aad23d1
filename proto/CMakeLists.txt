set(generated_dir ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated_dir})
set(protos relayout/v1/layout relayout/v1/plan relayout/v1/topology relayout/v1/usage relayout/v1/planner)
list(TRANSFORM protos APPEND .proto OUTPUT_VARIABLE inputs)
list(TRANSFORM protos APPEND .pb.cc OUTPUT_VARIABLE sources)
list(APPEND sources relayout/v1/planner.grpc.pb.cc)
list(TRANSFORM sources PREPEND ${generated_dir}/)
list(TRANSFORM sources REPLACE "\\.cc$" .h OUTPUT_VARIABLE headers)

add_custom_command(OUTPUT ${sources} ${headers}
  COMMAND ${RELAYOUT_PROTOC} --cpp_out=${generated_dir} ${inputs}
  COMMAND ${RELAYOUT_PROTOC} --grpc_out=${generated_dir}
          --plugin=protoc-gen-grpc=${RELAYOUT_GRPC_PLUGIN} relayout/v1/planner.proto
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS ${inputs})

# Shared, because protobuf refuses a second copy of a message in one process, and `relayout run`
# has both the command's client and the runtime's.
add_library(relayout_proto SHARED ${sources})
target_include_directories(relayout_proto SYSTEM PUBLIC ${generated_dir})
target_link_libraries(relayout_proto PUBLIC ${grpc_libraries})
target_compile_options(relayout_proto PRIVATE -w -O1)
set_target_properties(relayout_proto PROPERTIES CXX_VISIBILITY_PRESET default UNITY_BUILD OFF)
relayout_private_library(relayout_proto)

install(DIRECTORY relayout DESTINATION ${CMAKE_INSTALL_DATADIR}/relayout/proto)

# Only the daemon has these. A job's program may have its own copy of them.
set(standard standard/health standard/reflection)
list(TRANSFORM standard APPEND .proto OUTPUT_VARIABLE inputs)
list(TRANSFORM standard REPLACE ".+" "${generated_dir}/\\0.pb.cc" OUTPUT_VARIABLE sources)
list(TRANSFORM sources REPLACE "\\.cc$" .h OUTPUT_VARIABLE headers)
add_custom_command(OUTPUT ${sources} ${headers} COMMAND ${RELAYOUT_PROTOC} --cpp_out=${generated_dir} ${inputs}
                   WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR} DEPENDS ${inputs})
add_library(relayout_standard_proto STATIC ${sources})
target_link_libraries(relayout_standard_proto PUBLIC relayout_proto)
target_compile_options(relayout_standard_proto PRIVATE -w -O1)
set_target_properties(relayout_standard_proto PROPERTIES UNITY_BUILD OFF)
