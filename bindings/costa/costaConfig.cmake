# COSTA's targets, on Relayout. Only those who ask find this: -Dcosta_DIR=<this folder>.

include(CMakeFindDependencyMacro)
find_dependency(relayout CONFIG PATHS "${CMAKE_CURRENT_LIST_DIR}/.." NO_DEFAULT_PATH)

if(NOT TARGET costa::costa)
  add_library(costa::costa INTERFACE IMPORTED)
  target_link_libraries(costa::costa INTERFACE relayout::costa)
  add_library(costa::costa_scalapack INTERFACE IMPORTED)
  target_link_libraries(costa::costa_scalapack INTERFACE relayout::scalapack)
  add_library(costa::costa_prefixed_scalapack INTERFACE IMPORTED)
  target_link_libraries(costa::costa_prefixed_scalapack INTERFACE relayout::costa_prefixed)
endif()
