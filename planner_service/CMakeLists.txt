find_package(spdlog REQUIRED GLOBAL)
find_package(CLI11 2.1 REQUIRED GLOBAL)
find_package(prometheus-cpp REQUIRED CONFIG GLOBAL)

add_library(relayout_client STATIC
  address.cpp client.cpp convert.cpp convert_plan.cpp convert_topology.cpp kept_clients.cpp)
target_link_libraries(relayout_client PUBLIC relayout_planning relayout_proto relayout_formats)

# What the runtime loads when a planner is set.
add_library(relayout_client_module MODULE module.cpp)
target_link_libraries(relayout_client_module PRIVATE relayout_client)
target_link_options(relayout_client_module PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(relayout_client_module PROPERTIES OUTPUT_NAME relayout_client)
relayout_private_library(relayout_client_module)
add_dependencies(relayout relayout_client_module)

# gRPC's own server reads a whole message before anyone can refuse it, so this one is on nghttp2.
pkg_check_modules(server REQUIRED IMPORTED_TARGET GLOBAL
                  libnghttp2 libevent_core libevent_openssl libevent_pthreads openssl>=3)
add_library(relayout_server STATIC
  server/event_loop.cpp server/listener.cpp server/metrics_server.cpp server/server.cpp
  server/session.cpp server/tls.cpp server/workers.cpp)
set_source_files_properties(server/session.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(relayout_server PUBLIC relayout_client relayout_cache PkgConfig::server)

add_library(relayout_service STATIC
  access.cpp daemon.cpp methods.cpp metrics.cpp options.cpp parsed_size.cpp plan_source.cpp
  profile_source.cpp service.cpp solve_queue.cpp)
target_link_libraries(relayout_service PUBLIC relayout_server spdlog::spdlog prometheus-cpp::core)
