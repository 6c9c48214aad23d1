cmake_minimum_required(VERSION 3.25)
project(relayout VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Distributed matrix redistribution over MPI")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(RELAYOUT_WITH_DAEMON "Build the daemon, its client and the commands (needs gRPC and SQLite)" ON)
option(RELAYOUT_BUILD_TESTS "Build the tests" OFF)
option(RELAYOUT_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(RELAYOUT_WERROR "Treat warnings as errors" OFF)

include(GNUInstallDirs)
include(cmake/Targets.cmake)

add_subdirectory(planning)
add_subdirectory(runtime)
add_subdirectory(bindings)
if(RELAYOUT_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
