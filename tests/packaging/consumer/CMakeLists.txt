# A project that takes Relayout through FetchContent.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES C CXX)

set(RELAYOUT_WITH_DAEMON OFF)
set(RELAYOUT_WITH_FORTRAN OFF)
include(FetchContent)
FetchContent_Declare(relayout GIT_REPOSITORY ${RELAYOUT_URL} GIT_TAG main)
FetchContent_MakeAvailable(relayout)

find_package(GTest REQUIRED)
set(tests ${relayout_SOURCE_DIR}/tests)
add_executable(runtime_test ${tests}/runtime/random_test.cpp ${tests}/runtime/local_matrix.cpp
               ${tests}/support/reference.cpp ${tests}/support/mpi_main.cpp)
target_include_directories(runtime_test PRIVATE ${relayout_SOURCE_DIR})
target_link_libraries(runtime_test relayout::relayout GTest::gmock)
add_dependencies(runtime_test relayout_scalapack)
