add_library(relayout_c array_layout.cpp blacs_layout.cpp execute.cpp layout.cpp plan.cpp status.cpp)
target_include_directories(relayout_c
  PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include;${PROJECT_SOURCE_DIR}/base/include>"
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(relayout_c PUBLIC MPI::MPI_C PRIVATE relayout "$<BUILD_INTERFACE:relayout_base;relayout_blacs>")
# MPI calls it back when a communicator is freed.
target_link_options(relayout_c PRIVATE LINKER:-z,nodelete)
relayout_public_library(relayout_c NAME c EXPORTS exports.map)

install(DIRECTORY include/ TYPE INCLUDE)
