# It links no ScaLAPACK: BLACS is found in the program at run time.
add_library(relayout_routines OBJECT
  ballot.cpp descriptor.cpp grid.cpp ilp64.cpp pblas.cpp program.cpp redistribute.cpp statistics.cpp)
target_include_directories(relayout_routines PUBLIC include ${PROJECT_SOURCE_DIR})
target_link_libraries(relayout_routines PUBLIC relayout relayout_base ${CMAKE_DL_LIBS})

add_library(relayout_scalapack entry_points.cpp)
target_include_directories(relayout_scalapack INTERFACE
  "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include;${PROJECT_SOURCE_DIR}/base/include>"
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(relayout_scalapack PRIVATE relayout $<BUILD_INTERFACE:relayout_routines>)
# MPI calls it back when a grid is freed.
target_link_options(relayout_scalapack PRIVATE LINKER:-z,nodelete)
relayout_public_library(relayout_scalapack NAME scalapack EXPORTS exports.map)

install(DIRECTORY include/ TYPE INCLUDE)
