find_package(fmt REQUIRED)
find_package(Boost 1.74 REQUIRED CONFIG GLOBAL)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET GLOBAL libxxhash)

configure_file(include/relayout/version.h.in ${PROJECT_BINARY_DIR}/include/relayout/version.h)

add_library(relayout_base STATIC encoder.cpp environment.cpp quantity.cpp)
target_include_directories(relayout_base
  PUBLIC ${PROJECT_SOURCE_DIR} include ${PROJECT_BINARY_DIR}/include
  PRIVATE ${xxhash_INCLUDE_DIRS})
target_link_libraries(relayout_base PUBLIC fmt::fmt Boost::headers)

install(DIRECTORY include/ ${PROJECT_BINARY_DIR}/include/ TYPE INCLUDE PATTERN *.in EXCLUDE)
