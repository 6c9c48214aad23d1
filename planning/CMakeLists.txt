find_package(fmt REQUIRED)
find_package(Boost 1.74 REQUIRED CONFIG GLOBAL)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET GLOBAL libxxhash)

configure_file(include/relayout/version.h.in ${PROJECT_BINARY_DIR}/include/relayout/version.h)

add_library(relayout_planning STATIC
  axis.cpp canonical.cpp costs.cpp demand.cpp distribution.cpp encoder.cpp fabric.cpp fastest.cpp
  flows.cpp greedy.cpp hungarian.cpp index_set.cpp layout.cpp loads.cpp mask.cpp network.cpp
  overlay.cpp owners.cpp plan.cpp quantity.cpp reach.cpp request.cpp request_text.cpp routes.cpp
  swap_search.cpp time_bound.cpp topology.cpp traffic.cpp)
target_include_directories(relayout_planning
  PUBLIC ${PROJECT_SOURCE_DIR} include ${PROJECT_BINARY_DIR}/include
  PRIVATE ${xxhash_INCLUDE_DIRS})
target_link_libraries(relayout_planning PUBLIC fmt::fmt Boost::headers)

install(DIRECTORY include/ ${PROJECT_BINARY_DIR}/include/ TYPE INCLUDE PATTERN *.in EXCLUDE)
