# A project that takes Relayout through FetchContent.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES C CXX)

set(RELAYOUT_WITH_DAEMON OFF)
set(RELAYOUT_WITH_FORTRAN OFF)
include(FetchContent)
FetchContent_Declare(relayout GIT_REPOSITORY ${RELAYOUT_URL} GIT_TAG main)
FetchContent_MakeAvailable(relayout)

add_executable(batch ${relayout_SOURCE_DIR}/examples/batch.cpp)
target_link_libraries(batch relayout::relayout)
add_dependencies(batch relayout_scalapack)

file(GLOB generator ${relayout_SOURCE_DIR}/tests/random/*.cpp)
list(FILTER generator EXCLUDE REGEX "dataset.cpp$")
add_executable(random_test ${generator} ${relayout_SOURCE_DIR}/tests/support/late_sends.cpp)
target_link_libraries(random_test relayout_runtime)
target_compile_features(random_test PRIVATE cxx_std_20)
target_compile_definitions(random_test PRIVATE HAS_HDF5=0)
