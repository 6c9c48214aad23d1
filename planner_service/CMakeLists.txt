add_library(relayout_client STATIC
  address.cpp client.cpp convert.cpp convert_plan.cpp convert_topology.cpp kept_clients.cpp quiet.cpp
  usage.cpp)
target_link_libraries(relayout_client PUBLIC relayout_planning relayout_proto relayout_formats)

# What the runtime loads when a planner is set.
add_library(relayout_client_module MODULE module.cpp)
target_link_libraries(relayout_client_module PRIVATE relayout_client)
target_link_options(relayout_client_module PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(relayout_client_module PROPERTIES OUTPUT_NAME relayout_client)
relayout_private_library(relayout_client_module)
add_dependencies(relayout relayout_client_module)

add_library(relayout_server STATIC
  server/claim.cpp server/connections.cpp server/server.cpp server/tls.cpp server/workers.cpp)
target_link_libraries(relayout_server PUBLIC relayout_client relayout_cache PkgConfig::openssl)

# A target of its own, as spdlog's headers may hold another fmt.
add_library(relayout_log STATIC log.cpp)
target_include_directories(relayout_log PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(relayout_log PRIVATE spdlog::spdlog)

add_library(relayout_service STATIC
  access.cpp daemon.cpp listing.cpp methods.cpp metrics.cpp metrics_server.cpp options.cpp parsed_size.cpp plan_source.cpp
  profile_source.cpp reflection.cpp service.cpp solve_queue.cpp usage_book.cpp)
target_link_libraries(relayout_service PUBLIC relayout_server relayout_log relayout_standard_proto prometheus-cpp::core)
