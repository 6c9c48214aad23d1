# The routines link no ScaLAPACK: BLACS is found in the program at run time.
set(routines ballot.cpp descriptor.cpp grid.cpp pblas.cpp program.cpp redistribute.cpp statistics.cpp)
if(BUILD_SHARED_LIBS)
  add_library(relayout_routines MODULE ${routines})
  target_link_options(relayout_routines PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/routines.map)
  relayout_private_library(relayout_routines)
else()
  add_library(relayout_routines OBJECT ${routines})
endif()
target_link_libraries(relayout_routines PRIVATE relayout relayout_base)

# The entry points take MPI's header, but not its library: that would clash with a program's other MPI.
add_library(relayout_dispatch OBJECT dispatch.cpp)
target_link_libraries(relayout_dispatch PUBLIC relayout_base)
target_include_directories(relayout_dispatch PUBLIC ${PROJECT_SOURCE_DIR}/runtime/include
                           ${PROJECT_SOURCE_DIR}/planning/include)
target_include_directories(relayout_dispatch SYSTEM PRIVATE ${MPI_CXX_INCLUDE_DIRS})
target_compile_definitions(relayout_dispatch PRIVATE ${MPI_CXX_COMPILE_DEFINITIONS}
                           $<$<BOOL:${BUILD_SHARED_LIBS}>:RELAYOUT_LOADS_ROUTINES>)

function(relayout_entry_points target)
  add_library(${target} ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/entry_points.cpp)
  target_link_libraries(${target} PRIVATE "$<BUILD_INTERFACE:relayout_dispatch;relayout_blacs>")
  target_include_directories(${target} PUBLIC
    "$<BUILD_INTERFACE:${CMAKE_CURRENT_FUNCTION_LIST_DIR}/include;${PROJECT_SOURCE_DIR}/base/include>"
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  if(BUILD_SHARED_LIBS)
    add_dependencies(${target} relayout_routines)
    # Its statistics are printed at exit.
    target_link_options(${target} PRIVATE LINKER:-z,nodelete LINKER:--as-needed)
  else()
    target_link_libraries(${target} PRIVATE relayout $<BUILD_INTERFACE:relayout_routines>)
  endif()
endfunction()

relayout_entry_points(relayout_scalapack)
relayout_public_library(relayout_scalapack NAME scalapack EXPORTS exports.map)

install(DIRECTORY include/ TYPE INCLUDE)
