configure_file(include/relayout/version.h.in ${PROJECT_BINARY_DIR}/include/relayout/version.h)

add_library(relayout_base STATIC counting.cpp encoder.cpp environment.cpp private_library.cpp quantity.cpp warning.cpp)
# Alone, so that the drop-in can take it without fmt.
set_source_files_properties(private_library.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Alone, so that the bindings take librelayout.so's and get no second one with the rest.
set_source_files_properties(counting.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_definitions(relayout_base PRIVATE RELAYOUT_PRIVATE_DIR="${RELAYOUT_PRIVATE_DIR}")
target_include_directories(relayout_base
  PUBLIC ${PROJECT_SOURCE_DIR} include ${PROJECT_BINARY_DIR}/include
  PRIVATE ${xxhash_INCLUDE_DIRS})
target_include_directories(relayout_base SYSTEM PUBLIC ${Boost_INCLUDE_DIR})
target_link_libraries(relayout_base PUBLIC fmt::fmt ${CMAKE_DL_LIBS})

install(DIRECTORY include/ ${PROJECT_BINARY_DIR}/include/ TYPE INCLUDE PATTERN *.in EXCLUDE)
