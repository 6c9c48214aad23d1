# A project that was written for COSTA.
cmake_minimum_required(VERSION 3.25)
project(for_costa LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 14)

find_package(costa CONFIG REQUIRED)
find_library(SCALAPACK NAMES scalapack-openmpi scalapack REQUIRED)
add_executable(main main.cpp)
target_link_libraries(main costa::costa costa::costa_prefixed_scalapack ${SCALAPACK})
