set(module_dir ${CMAKE_CURRENT_BINARY_DIR}/modules)
add_library(relayout_fortran c_api.f90 layouts.f90 matrices.f90 arrays.f90 views.f90 requests.f90 relayout.f90
            tickets.cpp)
set_target_properties(relayout_fortran PROPERTIES Fortran_MODULE_DIRECTORY ${module_dir})
target_include_directories(relayout_fortran PUBLIC
  $<BUILD_INTERFACE:${module_dir}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/relayout/fortran>)
target_compile_options(relayout_fortran PRIVATE "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:-std=f2018;-Wall;-Wextra>")
target_link_libraries(relayout_fortran PUBLIC MPI::MPI_Fortran PRIVATE relayout_c)
relayout_public_library(relayout_fortran NAME fortran)

install(DIRECTORY ${module_dir}/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/relayout/fortran)
