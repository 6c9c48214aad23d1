find_package(spdlog REQUIRED GLOBAL)
find_package(CLI11 2.1 REQUIRED GLOBAL)
find_package(prometheus-cpp REQUIRED CONFIG GLOBAL)

add_library(relayout_client STATIC address.cpp client.cpp convert.cpp convert_plan.cpp convert_topology.cpp)
target_link_libraries(relayout_client PUBLIC relayout_planning relayout_proto relayout_formats)

# What the runtime loads when a planner is set.
add_library(relayout_client_module MODULE module.cpp)
target_link_libraries(relayout_client_module PRIVATE relayout_client)
target_link_options(relayout_client_module PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(relayout_client_module PROPERTIES OUTPUT_NAME relayout_client)
relayout_private_library(relayout_client_module)
add_dependencies(relayout relayout_client_module)

add_library(relayout_service STATIC
  access.cpp daemon.cpp listener.cpp metrics.cpp options.cpp plan_source.cpp service.cpp solve_queue.cpp)
target_link_libraries(relayout_service
  PUBLIC relayout_client relayout_cache spdlog::spdlog prometheus-cpp::pull)
